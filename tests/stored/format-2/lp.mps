NAME rip2alm
OBJSENSE
    MAX
ROWS
 N  COST
 G  labour
 L  steel
COLUMNS
    bolts  COST  3.0
    bolts  labour  2.0
    bolts  steel  1.0
    nuts  COST  2.0
    nuts  labour  1.0
    nuts  steel  3.0
    scrap  COST  1.0
    scrap  steel  -1.0
RHS
    RHS  COST  -1.5
    RHS  labour  2.0
    RHS  steel  9.0
RANGES
    RHS  labour  6.0
BOUNDS
 UP BND  bolts  3.0
 MI BND  scrap
 UP BND  scrap  0.0
ENDATA
