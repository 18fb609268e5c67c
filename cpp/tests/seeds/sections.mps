* every section
NAME demo
OBJSENSE
    MAX
ROWS
 N gain
 N ignored
 L less
 G more
 E up
 E down
COLUMNS
    café gain 1.5D0 less 1
    café ignored 7
    y more 2 up 3
    z down 4
    u less 1
    v less 1
RHS
    rhs gain -10 less 8
    rhs more 1 up 2
    rhs down 3
RANGES
    rng less 3 more -2
    rng up 1 down -1
BOUNDS
 UP bnd café 6
 MI bnd y
 FR bnd z
 FX bnd u 2
 LO bnd v -1
 PL bnd v
QUADOBJ
    café café -2
    café y 1
    y y -2
ENDATA
