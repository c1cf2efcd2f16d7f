* How many trays of each kind to bake, and whether to light the second oven.
NAME          bakery
OBJSENSE
    MAX
ROWS
 N  profit
 L  flour
 L  butter
 L  hours
 G  orders
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    bread     profit    12.5           flour     4
    bread     butter    0.2            hours     0.75
    bread     orders    1
    cake      profit    20             flour     2.5
    cake      butter    1.5            hours     1
    rolls     profit    9              flour     3
    rolls     butter    0.4            hours     0.5
    rolls     orders    1
    oven2     profit    -45            hours     -8
    MARKER    'MARKER'                 'INTEND'
RHS
    RHS       flour     100            butter    18
    RHS       hours     16             orders    10
BOUNDS
 PL BND       bread
 LO BND       cake      2
 UP BND       cake      12
 PL BND       rolls
 BV BND       oven2
ENDATA
