# Shown on the paper's page. Under each heading, a text is a paragraph and a list is a table.
The two readings:
  - >-
    Under both readings, strong trains block the soma and more gK delays that.
  - - ["", "What it gets wrong"]
    - ["printed", "Block comes at 5.1 nA, for the published 9.5. The whole cell is silent under its noise, for 20 Hz. More gNa everywhere moves its peak"]
    - ["parent", "Block comes at 9.4 nA, but the whole cell's leak is a tenth of the printed one. A longer band moves the peak too little beside gK"]
    - ["Both", "Noise alone fires the single compartment at about 150 Hz, for 35. With noise the fall is a tenth as wide as published, and a longer count does not bring it forward. With the caption's gap, block is no later at 1 kHz than at 2. gNa moves the quiet cell's peak no more than gT does. The band's distance moves the peak"]
Whether the axon is blocked:
  - >-
    Whether the axon is blocked with the soma depends on the leak. With the printed leak it is. With
    the tenfold lower leak of the parent reading it fires on, at about 300 Hz. That is a consequence
    of the reading and no finding, and the paper does not say where it counts its spikes.
How it is measured:
  - >-
    Block is where the rate falls to half of its peak. The peak is the centre of the top tenth of
    the curve, averaged over three seeds where there is noise. gK must move it by 10%. Any other
    parameter shifts it if it does so by a quarter as much as gK does, in the same cell, noise and
    reading.
  - >-
    The paper's p values for table 6 follow from its means and SDs if its tests were one-sided,
    which it does not say. No model is involved, so they are in kameneva2016_table6_tests and are
    not claims.
  - >-
    In NEURON, block is within 2% and spike times are within 0.3 ms, under both readings of the
    single compartment. The tests also hold the printed one's rates to a separate implementation.
Departures:
  - >-
    The conductances, the values under each reading and the repairs of misprints are on the page of
    Maturana et al. 2014.
  - - ["Paper", "Here", "Why"]
    - ["A spike crosses +20 mV, or +10 mV", "A peak of 15 mV once the ripple is removed", "The ripple is 7.5 mV per nA. Under noise alone, about 70 of the 150 spikes a second pass +20 mV"]
    - ["Counts over 5 s, or 1 s in figures 8 and 13 to 15", "1 s in figures 3 and 8, and otherwise 400 ms. The whole cell has 150 ms near block, and 80 ms elsewhere", "Speed. papers.full_durations: true restores them, except away from the whole cell's block"]
    - ["A gap of 600 µs at 1 kHz (figure 6)", "The same; figure 5 has 660 µs", "Only 660 fits table 5, and it brings the ratio nearer the paper's"]
    - ["Noise in S/cm²", "µS, clipped at 0", "Unresolved"]
    - ["Excitatory SDs of 0.01, 0.075 and 0.005", "0.0075 for the second", "It is out of order"]
    - ["Envelopes whose amplitudes and timing are not in the text", "1 s wide, between the peaks of the two cells' own curves", "The claim is therefore calibrated"]
    - ["Amplitudes up to 14.75 nA", "Up to 9.5, or 15.7 in the parent reading", "Beyond that, a blocked cell with high gK and gNa rings at 1 kHz, which would be counted"]
    - ["A reconstructed cell", "The same soma, with straight dendrites; 2000 µm² in all", "No morphology is shipped"]
    - ["A distal axon of 5340 µm", "1500 µm, read at 1 mm", "Speed"]
    - ["No resistivity", "100 Ω cm", "It only scales the amplitudes"]
    - ["Figure 14's caption takes 50% of gNa as 0.009", "0.04", "It repeats the arithmetic for gK"]
  - >-
    As in the captions, "everywhere" sets one density in all compartments, which for gNa removes the
    band.
