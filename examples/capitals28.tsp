NAME: capitals28
TYPE: TSP
COMMENT: 28 European capitals; approximate latitude and longitude as degrees.minutes; distances in km
COMMENT: 1 Amsterdam, 2 Athens, 3 Belgrade, 4 Berlin, 5 Bern, 6 Bratislava, 7 Brussels
COMMENT: 8 Bucharest, 9 Budapest, 10 Copenhagen, 11 Dublin, 12 Helsinki, 13 Kyiv, 14 Lisbon
COMMENT: 15 Ljubljana, 16 London, 17 Madrid, 18 Oslo, 19 Paris, 20 Prague, 21 Riga
COMMENT: 22 Rome, 23 Sofia, 24 Stockholm, 25 Tallinn, 26 Vienna, 27 Vilnius, 28 Warsaw
DIMENSION: 28
EDGE_WEIGHT_TYPE: GEO
NODE_COORD_SECTION
 1  52.22   4.54
 2  37.59  23.44
 3  44.49  20.28
 4  52.31  13.24
 5  46.57   7.27
 6  48.09  17.07
 7  50.51   4.21
 8  44.26  26.06
 9  47.30  19.02
10  55.41  12.34
11  53.21  -6.16
12  60.10  24.56
13  50.27  30.31
14  38.43  -9.08
15  46.03  14.30
16  51.30  -0.08
17  40.25  -3.42
18  59.55  10.45
19  48.51   2.21
20  50.05  14.25
21  56.57  24.06
22  41.54  12.30
23  42.42  23.19
24  59.20  18.04
25  59.26  24.45
26  48.12  16.22
27  54.41  25.17
28  52.14  21.01
EOF
