# Shown on the paper's page. Under each heading, a text is a paragraph and a list is a table.
The membranes:
  - >-
    The ON and OFF cells follow Maturana et al. 2014 and Kameneva et al. 2016, with Ra at 110 Ω cm,
    which neither gives. The axon has an initial segment (30 µm), a sodium band (40), a narrow
    segment (60) and a distal part (5340). The dendrites of the simple cell are assumed: straight,
    and 1 µm thick.
  - - ["S/cm²", "soma", "dendrite", "initial", "band", "narrow", "distal", "single compartment"]
    - ["gNa", "0.08", "0.025", "0.15", "0.4", "0.2", "0.07", "0.04"]
    - ["gCa", "0.0015", "0.002", "0.0015", "0", "0", "0", "0.0022"]
    - ["gK", "0.018", "0.012", "0.018", "0.018", "0.018", "0.018", "0.012"]
    - ["gKA", "0.054", "0.036", "0.054", "0", "0", "0", "0.036"]
    - ["gKCa", "6.5e-5", "1e-6", "6.5e-5", "6.5e-5", "6.5e-5", "6.5e-5", "5e-5"]
    - ["gL", "1.2e-4", "1.2e-4", "1.2e-4", "1.2e-4", "1.2e-4", "2e-4", "5e-5"]
  - - ["Membrane", "Somatic gNaP, gT, gh", "Rate at rest, on 5166 µm²"]
    - ["ON", "1e-7, 1e-7, 1e-7", "0 Hz, at −62.5 mV"]
    - ["OFF transient", "3e-6, 3.4e-4, 1e-6", "18 Hz"]
    - ["OFF sustained", "3e-6, 5.4e-4, 1e-6", "42 Hz"]
    - ["Kameneva ON", "1e-5, 0, 1e-7", "0 Hz"]
    - ["Kameneva OFF", "1e-5, 2.15e-4, 1e-7", "13 Hz"]
  - >-
    On the default tree of 2000 µm², the first three membranes, which are Maturana's, fire at 0, 23
    and 42 Hz. Compared with the soma, gT is about five times higher in dendrites, and gNaP five
    times higher in the band. In Maturana's membranes, the rest of the axon has 5% of the soma's
    gNaP. The single compartment is a whole cell of 1257 µm² with one potential. It has EK −70, EL
    −60, gNaP 5e-8, gh 1e-7, and gT 0 (ON) or 4e-4 (OFF).
Two readings, and misprints:
  - >-
    The papers' values can be read in two ways: as printed, or from the parent models on which they
    build. The cells that --cell names use parent, which departs from both papers. It was chosen
    among about ten readings after seeing results, and nothing shows that the authors used it.
  - - ["", "printed", "parent"]
    - ["EK, EL", "−70, −60", "−75, −62.5, from Sheasby and Fohlmeister 1999"]
    - ["Maturana's distal gKCa", "0.07", "6.5e-5, as elsewhere in the cell"]
    - ["Kameneva's leak", "1.2e-3, and 2e-3 distally", "A tenth of that, as Maturana"]
    - ["Kameneva's single compartment", "1257 µm², EK −70 and EL −60", "1963 µm², EK −75, EL −65, and a pool of 3 µm that decays in 10 ms, from ModelDB 3673"]
  - >-
    Neither paper's model works exactly as printed, so these corrections are also made:
  - - ["Printed", "Read as", "Confidence"]
    - ["The signs in equation 1", "Every ionic current subtracts", "Certain"]
    - ["β of mT has \"1 +\"", "Without it", "Certain"]
    - ["α of p multiplies by τ", "It divides", "Certain"]
    - ["F = 96849", "96485", "Certain"]
    - ["β of b lacks \"− 0.5\"", "With it, as in Wang et al. 1991", "High"]
    - ["The \"rates\" of Ih", "Two factors of its time constant", "High; −81 mV, 8 mV and 0.011 are assumed"]
    - ["A factor 3 in the calcium influx", "None, for a shell", "Moderate"]
    - ["Single compartment: gL 5e-3, gKA 0.0036", "5e-5, 0.036", "High that the printed values are wrong"]
    - ["Kameneva's gCa and gKA, initial and narrow", "Swapped, as Maturana", "High"]
    - ["Noise in S/cm²", "µS", "Unresolved"]
One cell:
  - >-
    These claims are run on the default tree, which is synthetic and has the measures of the
    salamander cell CTT1209A. That cell was chosen, and the tree's diameters were matched to it,
    with the published results known. The three membranes were tuned to the constraints, as the
    paper's were, so that claim is calibrated.
  - >-
    Spikes start in the sodium band, and figure 4's trends hold for thinner dendrites, shorter
    dendrites and a smaller soma. The rebound rate scatters by about 5% between similar trees, which
    is nearly as much as shorter dendrites change it.
  - >-
    The default tree does not oscillate below threshold, although the real CTT1209A does, at 3 Hz
    from −58 to −61 pA. That rhythm needs one long and thin subtree: it vanishes when the stem with
    12 tips is made 30% shorter at the same area. The default tree has the cell's totals but not its
    branching, and its branching was not tuned to give the rhythm. The paper found it in 37 of 80
    cells.
The survey:
  - >-
    The survey tests the paper only on real cells, and docs/papers.md says how to supply them. Of
    the 59 salamander cells of Sheasby and Fohlmeister 1999, 58 meet the constraints, for the
    paper's 54 of 56. None is large enough to test the failure of large cells. A file that cannot be
    modelled gets a row that says why.
  - >-
    A cell meets the constraints if each of the three classes does so at some point. ON is tried at
    1e-7 for all three conductances. For OFF, gh is 1e-6 and gNaP is 1e-6, 1.8e-5 or 3.5e-5. There
    are three stages.
  - >-
    First, gT of 3e-5, 2e-4, 4e-4, 6.5e-4 and 1e-3, with a time step of 0.1 ms.
  - >-
    Second, for each class and gNaP, two values of gT interpolated to give its rate, at 0.05 ms.
  - >-
    Third, if a class is missing and its spikes overshoot, up to 15 more, interpolated anew.
  - >-
    Verdicts rest on stages 2 and 3 alone. The search can miss a narrow set, and so understate the
    count.
Departures:
  - >-
    The repairs to the equations, and the reversal potentials that depart from table 2, are listed
    above. The others are:
  - - ["In the paper", "Here"]
    - ["200 cells from NeuroMorpho", "Synthetic trees, or your files"]
    - ["Table 4 gives the sodium band no gK, gKCa or gh", "It has those of its neighbours, as in Kameneva et al. 2016"]
    - ["A search from 1e-15 to 1 in all three conductances, for 75,000 CPU hours", "The survey above; and on one cell, 126 points at each of two values of gh"]
    - ["A valid set is connected", "One valid point is enough"]
    - ["Only spikes that overshoot count", "All count, and C0 tests their median peak. C3 ignores the first 5 ms"]
    - ["Input resistance is taken into the dendrites of a firing cell", "It is the soma's deflection under −200 pA, over that current; in the survey, with the ON membrane"]
    - ["A distal axon of 5340 µm", "1000 µm, except for figure 6. Rates move by under 1%"]
    - ["The time step and compartments are not given", "0.05 ms, and a quarter of the length constant; for the three named classes, 0.025 ms and a tenth. Rates differ by about 1%"]
    - ["The CV is over 10 s, in steps of 20 pA; the ON cell is driven by 50 or 60 pA", "Over 3 s, in steps of 4 pA; by up to 150 pA"]
    - ["Figure 4 gives a burst frequency over 200 ms", "The inverse of the mean interval in that time, which is not limited to steps of 5 Hz"]
  - - ["Printed", "Comment"]
    - ["Table 1: 123 bifurcations for 62 tips", "A tree has fewer bifurcations than tips. They are read as branches"]
    - ["Figure 5c: an exponent of −4.58", "With its factor, that gives 1e5 MΩ at 5230 µm². The means of table 6 imply −0.92"]
    - ["Firing needs a gNaP above 2e-5, at a gT of 3e-4", "The paper's own OFF cells fire at 2e-6 with a gT of 3.67e-4 (figure 13)"]
    - ["Section 4 gives one range of gT for OFF cells, up to 4e-4", "Section 3.3 has up to 7e-4 for the sustained ones, which is used"]
    - ["Figure 13: an OFF cell with gh at 1e-4", "That is above the limit of 1e-5 given for every set"]
    - ["The search ends at 0.1 in section 2.2, and at 1 in 2.3", "Neither end matters"]
The synthetic trees:
  - >-
    The default tree has the measures of the salamander cell CTT1209A in ModelDB 18501: a soma of
    715 µm², and 1719 µm of dendrite with 1285 µm², 47 tips and five stems. As in that cell, 64% of
    the length is 0.1 µm thick. Its branching is random. Its input resistance is about 300 MΩ, which
    is high for a mammalian cell, so recorded steps are compared with a larger tree of 5166 µm².
  - >-
    For the survey of morphologies, and for populations in rgcstim design, each tree is flat, forks
    in two, and lies 10 µm below the soma. Its total area, soma area, mean diameter and number of
    tips are drawn from gamma distributions with the means, standard deviations and limits of
    Maturana et al.'s table 1.
  - >-
    The rest is assumed. A tree has 3 to 6 stems. A branch's diameter grows with the number of tips
    beyond it, raised to a power from 0 to 0.5. The total area has rank correlations of about −0.3
    with the soma's area, 0.6 with diameter and 0.5 with tips.
