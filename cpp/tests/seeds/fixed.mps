NAME          fixed form
ROWS
 N  the cost
 E  row one
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    col one   the cost           1.0   row one            2.0
    MARKER    'MARKER'                 'INTEND'
    col two   row one            1.0
RHS
              row one            4.0
BOUNDS
 BV           col one
 UP           col two            9.0
QMATRIX
    col two   col two            1.0
ENDATA
