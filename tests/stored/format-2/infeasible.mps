NAME rip2alm
ROWS
 N  COST
 G  R0
 L  R1
COLUMNS
    C0  COST  1.0
    C0  R0  1.0
    C0  R1  1.0
    C1  COST  1.0
    C1  R0  1.0
    C1  R1  1.0
RHS
    RHS  R0  3.0
    RHS  R1  2.0
RANGES
BOUNDS
 FR BND  C0
 FR BND  C1
ENDATA
