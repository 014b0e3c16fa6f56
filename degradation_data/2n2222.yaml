# A part with a test table. circmc fits the spread between lots, the spread within a lot, and the growth with dose.
name: 2N2222 NPN transistor
source: Synthetic, from scripts/make_gain_table.py. 19 lots of 4 parts, with gain at 100 mA.
synthetic: true                 # flagged beside every result that uses this part
dose_rate: 10 mrad/s            # of the test; above this rate, a bipolar part draws a warning
bias: unbiased
# flight_lot: L07               # if the flight parts come from a tested lot, name it
parameters:
  hfe:
    effect: bjt_gain
    data: 2n2222_gain.csv
    limits: {min: 100}          # the part's own limit, which is not the circuit's
