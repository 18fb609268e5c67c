NAME cones
ROWS
 N cost
 L ball
 G bowl
COLUMNS
 x cost 1 bowl 1
 y cost 1
 z cost -1
RHS
 rhs ball 4
QCMATRIX ball
 x x 1
 x y 0.5
 y x 0.5
 y y 1
QSECTION bowl
 z z -2
CSECTION first 0.25 PPOW
 x
 y
 z
CSECTION second 0 RQUAD
 y
 x
ENDATA
