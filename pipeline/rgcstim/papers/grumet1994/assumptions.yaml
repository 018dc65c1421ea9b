# Shown on the paper's page. Under each heading, a text is a paragraph and a list is a table.
What the models predict:
  - >-
    The wires spare axons near their midline, but not those under a wire. With the electrode on the
    retina, an axon under the cathode fires at 13 to 37% of the current that a centred soma needs.
  - >-
    Midway between the wires, all three hypotheses hold for a soma alone. The third, that wires
    across the axons favour axons, fails for the whole cell: its sodium band and thin segment lie
    along the field, and need no more current than a passing axon does. Of the three designs, the
    first is the least tolerant of misplacement, because its wires are only 66 µm from the midline.
    The wires' tips excite the axons beneath them, as section 4.1 fears.
How the hypotheses are tested:
  - - ["Model", "Soma", "Axon", "Threshold"]
    - ["Passive theory", "A sphere in the field at its centre (equation 3.15)", "Endless, with equations 3.28 and A.22 added", "The steady current that depolarises by 15 mV. Ratios do not depend on that value"]
    - ["Active model", "A sphere alone, with the planar cell's somatic channels, polarised as in equation 3.15", "2 mm of that cell's distal axon. The lower of its threshold as a cable, and as a ring polarised as in equation A.22", "The least cathodic pulse of 0.2 ms that gives a spike"]
    - ["Whole active cell", "The planar cell, with 900 µm of distal axon", "The same", "The same, for a spike at the soma"]
  - >-
    Axons lie 3, 10, 25, 50 or 100 µm below the electrode's face, and somas 12 µm deeper. They are
    moved together by 0, 10, 25, 50 and 100 µm towards either wire, and right under each. The medium
    is the thesis's 50 Ω cm. A hypothesis holds if its ratio exceeds 1.05.
  - >-
    Halving the time step, the axons' compartments and the panels together moves the thresholds of
    design 1 at 3 µm by under 1%.
What the models leave out:
  - >-
    A cable has no transverse polarisation. An axon on the midline feels no field along it, so a
    cable would never fire there. The ring supplies that threshold. In the active model the two
    effects do not add, so the axon's threshold is too high where they are alike.
  - >-
    A cable does not distort the field. The sphere alone has its factor of 1.5. The whole cell does
    not, so its soma is polarised a third too little.
  - >-
    The sphere is taken to be in a uniform field, which is rough right under a wire and close to the
    insulating face.
  - >-
    The medium is uniform and the face is endless, while the real tips were 1 to 1.4 mm wide. The
    metal's surface has no impedance.
  - >-
    Axons are straight and exactly along or across the wires. Misplacement along the wires is not
    tested.
Misprints and readings:
  - - ["Printed", "Read as"]
    - ["Equation 3.31 multiplies by 1 − exp(−d/λ)", "It divides, as equation 3.30 requires"]
    - ["Appendix A gives rates in s", "In 1/s"]
    - ["8 × 10⁹, in appendix A.2.3", "8 × 10⁷, which gives the printed 12.5 ns"]
    - ["The wires' \"spacing\"", "The gap between them, since it is the silica's thickness. Their centres are 5 µm further apart"]
    - ["Table 5.1's spacings of 1, 2, 1/8 and 1/4 length constants", "As printed, although they only approximate the designs"]
    - ["Section 4.3 bounds the medium by a distant box", "A half-space"]
