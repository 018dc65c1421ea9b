# Shown on the paper's page. Under each heading, a text is a paragraph and a list is a table.
The planar cell:
  - >-
    The paper leaves the following open. No value was fitted, but the last three rows were chosen
    among eleven variants while the paper's thresholds (its table 1) were known.
  - - ["Assumption", "Ground"]
    - ["gNa is 0.08 in soma, hillock and thin segment, 0.4 in the band, 0.07 distally and 0.025 in dendrites", "The paper gives only the soma and the band"]
    - ["gK, gKA, gCa and gKCa are 0.24, 0.72, 0.044 and 0.001 times gNa; EK is −75 and EL −65", "The model of Fohlmeister and Miller 1997 (ModelDB 3673), at its table's gNa of 0.05"]
    - ["gL is 0.001 times gNa", "The same model's leak is 5e-5"]
    - ["The calcium pool is 0.1 µm deep", "It is the default in that model's code. The model overrides it, and we only infer that Meng et al. did not"]
    - ["A slice of the soma feels the field at its membrane, averaged around it", "Geometry. The slices' axis points at a point source, so each ring of membrane is at one potential"]
Departures:
  - - ["The paper", "Here"]
    - ["The axon fires up to 100 µA", "This is tested with a distal axon of 800 µm, because at such amplitudes the paper's axon fires from its cut end"]
    - ["A thicker hillock, thinner dendrites or a lower axial resistivity narrow or close the gap", "It gives no sizes, so each change is twofold"]
    - ["The spike reaches the soma after about 1.2 ms", "The delay runs from the band's peak to the soma's, 1% above threshold, with phases of 0.5 ms"]
