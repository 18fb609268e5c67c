NAME rip2alm
ROWS
 N  COST
 G  labour
 L  steel
COLUMNS
    bolts  COST  -1.0
    bolts  labour  2.0
    bolts  steel  1.0
    nuts  COST  -1.0
    nuts  labour  1.0
    nuts  steel  3.0
    scrap  COST  1.0
    scrap  steel  -1.0
RHS
    RHS  labour  2.0
    RHS  steel  9.0
RANGES
    RHS  labour  6.0
BOUNDS
 UP BND  bolts  3.0
 MI BND  scrap
 UP BND  scrap  0.0
QUADOBJ
    bolts  bolts  2.0
    nuts  nuts  4.0
    scrap  scrap  1.0
ENDATA
