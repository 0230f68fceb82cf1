# Generated from MiniProb.g4 by ANTLR 4.13.2
# encoding: utf-8
from antlr4 import *
from io import StringIO
import sys
if sys.version_info[1] > 5:
	from typing import TextIO
else:
	from typing.io import TextIO

from popac.grammar.context import Context
def serializedATN():
    return [
        4,1,53,424,2,0,7,0,2,1,7,1,2,2,7,2,2,3,7,3,2,4,7,4,2,5,7,5,2,6,7,
        6,2,7,7,7,2,8,7,8,2,9,7,9,2,10,7,10,2,11,7,11,2,12,7,12,2,13,7,13,
        2,14,7,14,2,15,7,15,2,16,7,16,2,17,7,17,2,18,7,18,2,19,7,19,2,20,
        7,20,2,21,7,21,2,22,7,22,2,23,7,23,2,24,7,24,1,0,1,0,1,0,1,0,1,0,
        1,0,1,0,1,0,1,0,5,0,60,8,0,10,0,12,0,63,9,0,1,0,4,0,66,8,0,11,0,
        12,0,67,1,0,1,0,1,1,1,1,3,1,74,8,1,1,1,1,1,1,2,1,2,1,2,1,3,1,3,1,
        3,1,3,1,3,1,3,3,3,87,8,3,1,3,1,3,1,4,1,4,1,4,1,4,1,4,1,5,1,5,1,5,
        1,5,1,5,1,6,1,6,3,6,103,8,6,1,6,1,6,1,6,5,6,108,8,6,10,6,12,6,111,
        9,6,1,6,1,6,1,7,1,7,5,7,117,8,7,10,7,12,7,120,9,7,1,7,1,7,1,7,5,
        7,125,8,7,10,7,12,7,128,9,7,1,8,1,8,5,8,132,8,8,10,8,12,8,135,9,
        8,1,8,1,8,3,8,139,8,8,1,9,3,9,142,8,9,1,9,1,9,1,9,1,9,1,9,5,9,149,
        8,9,10,9,12,9,152,9,9,3,9,154,8,9,1,9,1,9,1,9,3,9,159,8,9,1,10,1,
        10,5,10,163,8,10,10,10,12,10,166,9,10,1,10,3,10,169,8,10,1,10,1,
        10,5,10,173,8,10,10,10,12,10,176,9,10,1,11,1,11,1,11,5,11,181,8,
        11,10,11,12,11,184,9,11,1,11,1,11,1,12,1,12,1,12,1,12,1,12,1,12,
        1,12,1,12,1,12,1,12,1,12,1,12,1,12,1,12,1,12,1,12,1,12,1,12,1,12,
        5,12,207,8,12,10,12,12,12,210,9,12,1,12,1,12,3,12,214,8,12,1,12,
        1,12,1,12,1,12,1,12,1,12,3,12,222,8,12,1,12,1,12,3,12,226,8,12,1,
        12,1,12,3,12,230,8,12,1,12,1,12,1,12,1,12,3,12,236,8,12,1,12,1,12,
        1,12,1,12,3,12,242,8,12,1,13,1,13,1,13,5,13,247,8,13,10,13,12,13,
        250,9,13,1,13,1,13,1,13,3,13,255,8,13,3,13,257,8,13,1,13,1,13,1,
        13,5,13,262,8,13,10,13,12,13,265,9,13,3,13,267,8,13,1,14,1,14,1,
        14,5,14,272,8,14,10,14,12,14,275,9,14,1,15,1,15,1,15,1,15,1,15,1,
        16,1,16,1,16,3,16,285,8,16,5,16,287,8,16,10,16,12,16,290,9,16,1,
        17,1,17,1,17,1,17,3,17,296,8,17,1,17,1,17,1,18,1,18,3,18,302,8,18,
        1,18,1,18,1,18,3,18,307,8,18,1,18,5,18,310,8,18,10,18,12,18,313,
        9,18,3,18,315,8,18,1,18,1,18,1,19,1,19,1,19,1,19,1,20,1,20,1,20,
        1,20,1,20,1,20,1,20,1,20,1,20,1,20,1,20,3,20,334,8,20,1,20,5,20,
        337,8,20,10,20,12,20,340,9,20,1,21,5,21,343,8,21,10,21,12,21,346,
        9,21,1,21,1,21,1,21,1,21,1,21,4,21,353,8,21,11,21,12,21,354,1,21,
        3,21,358,8,21,1,21,1,21,1,21,1,21,1,21,1,21,1,21,1,21,1,21,1,21,
        1,21,3,21,371,8,21,5,21,373,8,21,10,21,12,21,376,9,21,1,21,1,21,
        3,21,380,8,21,1,22,1,22,1,22,5,22,385,8,22,10,22,12,22,388,9,22,
        1,23,5,23,391,8,23,10,23,12,23,394,9,23,1,23,1,23,1,23,1,23,1,23,
        1,23,4,23,402,8,23,11,23,12,23,403,1,23,3,23,407,8,23,1,23,1,23,
        1,23,1,23,1,23,3,23,414,8,23,1,24,1,24,3,24,418,8,24,1,24,1,24,1,
        24,1,24,1,24,0,0,25,0,2,4,6,8,10,12,14,16,18,20,22,24,26,28,30,32,
        34,36,38,40,42,44,46,48,0,6,2,0,1,1,4,4,2,0,4,4,26,26,2,0,22,22,
        28,29,4,0,21,21,23,25,27,29,51,51,4,0,20,20,22,22,28,29,50,50,1,
        0,33,34,482,0,61,1,0,0,0,2,71,1,0,0,0,4,77,1,0,0,0,6,80,1,0,0,0,
        8,90,1,0,0,0,10,95,1,0,0,0,12,100,1,0,0,0,14,114,1,0,0,0,16,129,
        1,0,0,0,18,141,1,0,0,0,20,160,1,0,0,0,22,177,1,0,0,0,24,241,1,0,
        0,0,26,266,1,0,0,0,28,268,1,0,0,0,30,276,1,0,0,0,32,281,1,0,0,0,
        34,291,1,0,0,0,36,299,1,0,0,0,38,318,1,0,0,0,40,322,1,0,0,0,42,344,
        1,0,0,0,44,381,1,0,0,0,46,392,1,0,0,0,48,415,1,0,0,0,50,60,3,6,3,
        0,51,60,3,8,4,0,52,60,3,10,5,0,53,54,5,43,0,0,54,60,5,1,0,0,55,60,
        3,12,6,0,56,57,3,14,7,0,57,58,5,2,0,0,58,60,1,0,0,0,59,50,1,0,0,
        0,59,51,1,0,0,0,59,52,1,0,0,0,59,53,1,0,0,0,59,55,1,0,0,0,59,56,
        1,0,0,0,60,63,1,0,0,0,61,59,1,0,0,0,61,62,1,0,0,0,62,65,1,0,0,0,
        63,61,1,0,0,0,64,66,3,18,9,0,65,64,1,0,0,0,66,67,1,0,0,0,67,65,1,
        0,0,0,67,68,1,0,0,0,68,69,1,0,0,0,69,70,5,0,0,1,70,1,1,0,0,0,71,
        73,3,44,22,0,72,74,5,2,0,0,73,72,1,0,0,0,73,74,1,0,0,0,74,75,1,0,
        0,0,75,76,5,0,0,1,76,3,1,0,0,0,77,78,3,40,20,0,78,79,5,0,0,1,79,
        5,1,0,0,0,80,81,5,40,0,0,81,82,5,3,0,0,82,83,5,1,0,0,83,86,5,33,
        0,0,84,85,5,30,0,0,85,87,5,33,0,0,86,84,1,0,0,0,86,87,1,0,0,0,87,
        88,1,0,0,0,88,89,5,2,0,0,89,7,1,0,0,0,90,91,5,41,0,0,91,92,7,0,0,
        0,92,93,3,44,22,0,93,94,5,2,0,0,94,9,1,0,0,0,95,96,5,42,0,0,96,97,
        5,1,0,0,97,98,5,33,0,0,98,99,5,2,0,0,99,11,1,0,0,0,100,102,5,44,
        0,0,101,103,5,45,0,0,102,101,1,0,0,0,102,103,1,0,0,0,103,104,1,0,
        0,0,104,109,3,16,8,0,105,106,5,5,0,0,106,108,3,16,8,0,107,105,1,
        0,0,0,108,111,1,0,0,0,109,107,1,0,0,0,109,110,1,0,0,0,110,112,1,
        0,0,0,111,109,1,0,0,0,112,113,5,2,0,0,113,13,1,0,0,0,114,118,5,45,
        0,0,115,117,3,38,19,0,116,115,1,0,0,0,117,120,1,0,0,0,118,116,1,
        0,0,0,118,119,1,0,0,0,119,121,1,0,0,0,120,118,1,0,0,0,121,126,3,
        16,8,0,122,123,5,5,0,0,123,125,3,16,8,0,124,122,1,0,0,0,125,128,
        1,0,0,0,126,124,1,0,0,0,126,127,1,0,0,0,127,15,1,0,0,0,128,126,1,
        0,0,0,129,133,5,33,0,0,130,132,3,38,19,0,131,130,1,0,0,0,132,135,
        1,0,0,0,133,131,1,0,0,0,133,134,1,0,0,0,134,138,1,0,0,0,135,133,
        1,0,0,0,136,137,5,4,0,0,137,139,3,32,16,0,138,136,1,0,0,0,138,139,
        1,0,0,0,139,17,1,0,0,0,140,142,5,46,0,0,141,140,1,0,0,0,141,142,
        1,0,0,0,142,143,1,0,0,0,143,144,5,33,0,0,144,153,5,6,0,0,145,150,
        3,20,10,0,146,147,5,5,0,0,147,149,3,20,10,0,148,146,1,0,0,0,149,
        152,1,0,0,0,150,148,1,0,0,0,150,151,1,0,0,0,151,154,1,0,0,0,152,
        150,1,0,0,0,153,145,1,0,0,0,153,154,1,0,0,0,154,155,1,0,0,0,155,
        156,5,7,0,0,156,158,3,22,11,0,157,159,5,2,0,0,158,157,1,0,0,0,158,
        159,1,0,0,0,159,19,1,0,0,0,160,164,5,45,0,0,161,163,3,38,19,0,162,
        161,1,0,0,0,163,166,1,0,0,0,164,162,1,0,0,0,164,165,1,0,0,0,165,
        168,1,0,0,0,166,164,1,0,0,0,167,169,5,30,0,0,168,167,1,0,0,0,168,
        169,1,0,0,0,169,170,1,0,0,0,170,174,5,33,0,0,171,173,3,38,19,0,172,
        171,1,0,0,0,173,176,1,0,0,0,174,172,1,0,0,0,174,175,1,0,0,0,175,
        21,1,0,0,0,176,174,1,0,0,0,177,182,5,8,0,0,178,181,3,24,12,0,179,
        181,5,2,0,0,180,178,1,0,0,0,180,179,1,0,0,0,181,184,1,0,0,0,182,
        180,1,0,0,0,182,183,1,0,0,0,183,185,1,0,0,0,184,182,1,0,0,0,185,
        186,5,9,0,0,186,23,1,0,0,0,187,188,3,26,13,0,188,189,5,2,0,0,189,
        242,1,0,0,0,190,191,3,14,7,0,191,192,5,2,0,0,192,242,1,0,0,0,193,
        194,5,3,0,0,194,195,5,33,0,0,195,196,3,36,18,0,196,197,5,2,0,0,197,
        242,1,0,0,0,198,199,5,10,0,0,199,200,3,32,16,0,200,201,5,2,0,0,201,
        242,1,0,0,0,202,203,5,11,0,0,203,208,3,30,15,0,204,205,5,52,0,0,
        205,207,3,30,15,0,206,204,1,0,0,0,207,210,1,0,0,0,208,206,1,0,0,
        0,208,209,1,0,0,0,209,213,1,0,0,0,210,208,1,0,0,0,211,212,5,12,0,
        0,212,214,3,24,12,0,213,211,1,0,0,0,213,214,1,0,0,0,214,242,1,0,
        0,0,215,216,5,13,0,0,216,242,3,30,15,0,217,218,5,47,0,0,218,221,
        5,6,0,0,219,222,3,14,7,0,220,222,3,28,14,0,221,219,1,0,0,0,221,220,
        1,0,0,0,221,222,1,0,0,0,222,223,1,0,0,0,223,225,5,2,0,0,224,226,
        3,40,20,0,225,224,1,0,0,0,225,226,1,0,0,0,226,227,1,0,0,0,227,229,
        5,2,0,0,228,230,3,28,14,0,229,228,1,0,0,0,229,230,1,0,0,0,230,231,
        1,0,0,0,231,232,5,7,0,0,232,242,3,24,12,0,233,235,5,48,0,0,234,236,
        3,32,16,0,235,234,1,0,0,0,235,236,1,0,0,0,236,237,1,0,0,0,237,242,
        5,2,0,0,238,239,5,49,0,0,239,242,5,2,0,0,240,242,3,22,11,0,241,187,
        1,0,0,0,241,190,1,0,0,0,241,193,1,0,0,0,241,198,1,0,0,0,241,202,
        1,0,0,0,241,215,1,0,0,0,241,217,1,0,0,0,241,233,1,0,0,0,241,238,
        1,0,0,0,241,240,1,0,0,0,242,25,1,0,0,0,243,256,5,33,0,0,244,257,
        3,36,18,0,245,247,3,38,19,0,246,245,1,0,0,0,247,250,1,0,0,0,248,
        246,1,0,0,0,248,249,1,0,0,0,249,254,1,0,0,0,250,248,1,0,0,0,251,
        252,7,1,0,0,252,255,3,32,16,0,253,255,5,53,0,0,254,251,1,0,0,0,254,
        253,1,0,0,0,255,257,1,0,0,0,256,244,1,0,0,0,256,248,1,0,0,0,257,
        267,1,0,0,0,258,259,5,53,0,0,259,263,5,33,0,0,260,262,3,38,19,0,
        261,260,1,0,0,0,262,265,1,0,0,0,263,261,1,0,0,0,263,264,1,0,0,0,
        264,267,1,0,0,0,265,263,1,0,0,0,266,243,1,0,0,0,266,258,1,0,0,0,
        267,27,1,0,0,0,268,273,3,26,13,0,269,270,5,5,0,0,270,272,3,26,13,
        0,271,269,1,0,0,0,272,275,1,0,0,0,273,271,1,0,0,0,273,274,1,0,0,
        0,274,29,1,0,0,0,275,273,1,0,0,0,276,277,5,6,0,0,277,278,3,40,20,
        0,278,279,5,7,0,0,279,280,3,24,12,0,280,31,1,0,0,0,281,288,3,40,
        20,0,282,284,3,34,17,0,283,285,3,40,20,0,284,283,1,0,0,0,284,285,
        1,0,0,0,285,287,1,0,0,0,286,282,1,0,0,0,287,290,1,0,0,0,288,286,
        1,0,0,0,288,289,1,0,0,0,289,33,1,0,0,0,290,288,1,0,0,0,291,292,5,
        8,0,0,292,295,3,40,20,0,293,294,5,1,0,0,294,296,3,40,20,0,295,293,
        1,0,0,0,295,296,1,0,0,0,296,297,1,0,0,0,297,298,5,9,0,0,298,35,1,
        0,0,0,299,314,5,6,0,0,300,302,5,30,0,0,301,300,1,0,0,0,301,302,1,
        0,0,0,302,303,1,0,0,0,303,311,3,32,16,0,304,306,5,5,0,0,305,307,
        5,30,0,0,306,305,1,0,0,0,306,307,1,0,0,0,307,308,1,0,0,0,308,310,
        3,32,16,0,309,304,1,0,0,0,310,313,1,0,0,0,311,309,1,0,0,0,311,312,
        1,0,0,0,312,315,1,0,0,0,313,311,1,0,0,0,314,301,1,0,0,0,314,315,
        1,0,0,0,315,316,1,0,0,0,316,317,5,7,0,0,317,37,1,0,0,0,318,319,5,
        14,0,0,319,320,3,40,20,0,320,321,5,15,0,0,321,39,1,0,0,0,322,338,
        3,42,21,0,323,334,5,27,0,0,324,334,5,28,0,0,325,334,5,29,0,0,326,
        334,5,25,0,0,327,334,5,23,0,0,328,334,5,24,0,0,329,330,5,16,0,0,
        330,331,3,40,20,0,331,332,5,1,0,0,332,334,1,0,0,0,333,323,1,0,0,
        0,333,324,1,0,0,0,333,325,1,0,0,0,333,326,1,0,0,0,333,327,1,0,0,
        0,333,328,1,0,0,0,333,329,1,0,0,0,334,335,1,0,0,0,335,337,3,42,21,
        0,336,333,1,0,0,0,337,340,1,0,0,0,338,336,1,0,0,0,338,339,1,0,0,
        0,339,41,1,0,0,0,340,338,1,0,0,0,341,343,7,2,0,0,342,341,1,0,0,0,
        343,346,1,0,0,0,344,342,1,0,0,0,344,345,1,0,0,0,345,379,1,0,0,0,
        346,344,1,0,0,0,347,380,5,32,0,0,348,380,5,31,0,0,349,380,5,19,0,
        0,350,357,5,33,0,0,351,353,3,38,19,0,352,351,1,0,0,0,353,354,1,0,
        0,0,354,352,1,0,0,0,354,355,1,0,0,0,355,358,1,0,0,0,356,358,3,36,
        18,0,357,352,1,0,0,0,357,356,1,0,0,0,357,358,1,0,0,0,358,380,1,0,
        0,0,359,360,5,3,0,0,360,361,5,33,0,0,361,380,3,36,18,0,362,363,5,
        6,0,0,363,364,3,32,16,0,364,365,5,7,0,0,365,380,1,0,0,0,366,367,
        5,14,0,0,367,374,3,40,20,0,368,370,5,5,0,0,369,371,3,40,20,0,370,
        369,1,0,0,0,370,371,1,0,0,0,371,373,1,0,0,0,372,368,1,0,0,0,373,
        376,1,0,0,0,374,372,1,0,0,0,374,375,1,0,0,0,375,377,1,0,0,0,376,
        374,1,0,0,0,377,378,5,15,0,0,378,380,1,0,0,0,379,347,1,0,0,0,379,
        348,1,0,0,0,379,349,1,0,0,0,379,350,1,0,0,0,379,359,1,0,0,0,379,
        362,1,0,0,0,379,366,1,0,0,0,380,43,1,0,0,0,381,386,3,46,23,0,382,
        383,7,3,0,0,383,385,3,46,23,0,384,382,1,0,0,0,385,388,1,0,0,0,386,
        384,1,0,0,0,386,387,1,0,0,0,387,45,1,0,0,0,388,386,1,0,0,0,389,391,
        7,4,0,0,390,389,1,0,0,0,391,394,1,0,0,0,392,390,1,0,0,0,392,393,
        1,0,0,0,393,413,1,0,0,0,394,392,1,0,0,0,395,414,5,32,0,0,396,414,
        5,31,0,0,397,414,5,19,0,0,398,414,5,34,0,0,399,406,5,33,0,0,400,
        402,3,38,19,0,401,400,1,0,0,0,402,403,1,0,0,0,403,401,1,0,0,0,403,
        404,1,0,0,0,404,407,1,0,0,0,405,407,3,36,18,0,406,401,1,0,0,0,406,
        405,1,0,0,0,406,407,1,0,0,0,407,414,1,0,0,0,408,414,3,48,24,0,409,
        410,5,6,0,0,410,411,3,44,22,0,411,412,5,7,0,0,412,414,1,0,0,0,413,
        395,1,0,0,0,413,396,1,0,0,0,413,397,1,0,0,0,413,398,1,0,0,0,413,
        399,1,0,0,0,413,408,1,0,0,0,413,409,1,0,0,0,414,47,1,0,0,0,415,417,
        5,14,0,0,416,418,7,5,0,0,417,416,1,0,0,0,417,418,1,0,0,0,418,419,
        1,0,0,0,419,420,5,17,0,0,420,421,3,40,20,0,421,422,5,15,0,0,422,
        49,1,0,0,0,54,59,61,67,73,86,102,109,118,126,133,138,141,150,153,
        158,164,168,174,180,182,208,213,221,225,229,235,241,248,254,256,
        263,266,273,284,288,295,301,306,311,314,333,338,344,354,357,370,
        374,379,386,392,403,406,413,417
    ]

class MiniProbParser ( Parser ):

    grammarFileName = "MiniProb.g4"

    atn = ATNDeserializer().deserialize(serializedATN())

    decisionsToDFA = [ DFA(ds, i) for i, ds in enumerate(atn.decisionToState) ]

    sharedContextCache = PredictionContextCache()

    literalNames = [ "<INVALID>", "':'", "';'", "'query'", "'='", "','", 
                     "'('", "')'", "'{'", "'}'", "'observe'", "'if'", "'else'", 
                     "'while'", "'['", "']'", "'?'", "'|'", "<INVALID>", 
                     "<INVALID>", "<INVALID>", "<INVALID>", "<INVALID>", 
                     "<INVALID>", "<INVALID>", "<INVALID>", "<INVALID>", 
                     "<INVALID>", "'+'", "<INVALID>", "'&'", "<INVALID>", 
                     "<INVALID>", "<INVALID>", "<INVALID>", "<INVALID>", 
                     "<INVALID>", "<INVALID>", "'/*'" ]

    symbolicNames = [ "<INVALID>", "<INVALID>", "<INVALID>", "<INVALID>", 
                      "<INVALID>", "<INVALID>", "<INVALID>", "<INVALID>", 
                      "<INVALID>", "<INVALID>", "<INVALID>", "<INVALID>", 
                      "<INVALID>", "<INVALID>", "<INVALID>", "<INVALID>", 
                      "<INVALID>", "<INVALID>", "INCLUDE", "BOOLEAN", "PREFIX_SIGN", 
                      "CONNECTIVE", "NOT", "AND", "OR", "COMPARISON", "UPDATE", 
                      "PRODUCT", "PLUS", "MINUS", "AMPERSAND", "DECIMAL", 
                      "INTEGER", "ID", "STRING", "SPACE", "LINE_COMMENT", 
                      "COMMENT", "OPEN_COMMENT", "STRAY", "PROBABILISTIC", 
                      "FORMULA", "ARITHMETIC", "PROGRAM", "CONST", "TYPE", 
                      "RESULT_TYPE", "FOR", "RETURN", "JUMP", "PREFIX_WORD", 
                      "INFIX_WORD", "ELSE_IF", "STEP" ]

    RULE_document = 0
    RULE_loneFormula = 1
    RULE_loneExpression = 2
    RULE_queryLine = 3
    RULE_formulaLine = 4
    RULE_arithmeticLine = 5
    RULE_constants = 6
    RULE_declaration = 7
    RULE_declarator = 8
    RULE_function = 9
    RULE_parameter = 10
    RULE_block = 11
    RULE_statement = 12
    RULE_action = 13
    RULE_actions = 14
    RULE_guarded = 15
    RULE_value = 16
    RULE_probability = 17
    RULE_arguments = 18
    RULE_subscript = 19
    RULE_expression = 20
    RULE_operand = 21
    RULE_formula = 22
    RULE_formulaOperand = 23
    RULE_scoped = 24

    ruleNames =  [ "document", "loneFormula", "loneExpression", "queryLine", 
                   "formulaLine", "arithmeticLine", "constants", "declaration", 
                   "declarator", "function", "parameter", "block", "statement", 
                   "action", "actions", "guarded", "value", "probability", 
                   "arguments", "subscript", "expression", "operand", "formula", 
                   "formulaOperand", "scoped" ]

    EOF = Token.EOF
    T__0=1
    T__1=2
    T__2=3
    T__3=4
    T__4=5
    T__5=6
    T__6=7
    T__7=8
    T__8=9
    T__9=10
    T__10=11
    T__11=12
    T__12=13
    T__13=14
    T__14=15
    T__15=16
    T__16=17
    INCLUDE=18
    BOOLEAN=19
    PREFIX_SIGN=20
    CONNECTIVE=21
    NOT=22
    AND=23
    OR=24
    COMPARISON=25
    UPDATE=26
    PRODUCT=27
    PLUS=28
    MINUS=29
    AMPERSAND=30
    DECIMAL=31
    INTEGER=32
    ID=33
    STRING=34
    SPACE=35
    LINE_COMMENT=36
    COMMENT=37
    OPEN_COMMENT=38
    STRAY=39
    PROBABILISTIC=40
    FORMULA=41
    ARITHMETIC=42
    PROGRAM=43
    CONST=44
    TYPE=45
    RESULT_TYPE=46
    FOR=47
    RETURN=48
    JUMP=49
    PREFIX_WORD=50
    INFIX_WORD=51
    ELSE_IF=52
    STEP=53

    def __init__(self, input:TokenStream, output:TextIO = sys.stdout):
        super().__init__(input, output)
        self.checkVersion("4.13.2")
        self._interp = ParserATNSimulator(self, self.atn, self.decisionsToDFA, self.sharedContextCache)
        self._predicates = None




    class DocumentContext(Context):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def EOF(self):
            return self.getToken(MiniProbParser.EOF, 0)

        def queryLine(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.QueryLineContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.QueryLineContext,i)


        def formulaLine(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.FormulaLineContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.FormulaLineContext,i)


        def arithmeticLine(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.ArithmeticLineContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.ArithmeticLineContext,i)


        def PROGRAM(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.PROGRAM)
            else:
                return self.getToken(MiniProbParser.PROGRAM, i)

        def constants(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.ConstantsContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.ConstantsContext,i)


        def declaration(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.DeclarationContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.DeclarationContext,i)


        def function(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.FunctionContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.FunctionContext,i)


        def getRuleIndex(self):
            return MiniProbParser.RULE_document




    def document(self):

        localctx = MiniProbParser.DocumentContext(self, self._ctx, self.state)
        self.enterRule(localctx, 0, self.RULE_document)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 61
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while (((_la) & ~0x3f) == 0 and ((1 << _la) & 69269232549888) != 0):
                self.state = 59
                self._errHandler.sync(self)
                token = self._input.LA(1)
                if token in [40]:
                    self.state = 50
                    self.queryLine()
                    pass
                elif token in [41]:
                    self.state = 51
                    self.formulaLine()
                    pass
                elif token in [42]:
                    self.state = 52
                    self.arithmeticLine()
                    pass
                elif token in [43]:
                    self.state = 53
                    self.match(MiniProbParser.PROGRAM)
                    self.state = 54
                    self.match(MiniProbParser.T__0)
                    pass
                elif token in [44]:
                    self.state = 55
                    self.constants()
                    pass
                elif token in [45]:
                    self.state = 56
                    self.declaration()
                    self.state = 57
                    self.match(MiniProbParser.T__1)
                    pass
                else:
                    raise NoViableAltException(self)

                self.state = 63
                self._errHandler.sync(self)
                _la = self._input.LA(1)

            self.state = 65 
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while True:
                self.state = 64
                self.function()
                self.state = 67 
                self._errHandler.sync(self)
                _la = self._input.LA(1)
                if not (_la==33 or _la==46):
                    break

            self.state = 69
            self.match(MiniProbParser.EOF)
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class LoneFormulaContext(Context):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def formula(self):
            return self.getTypedRuleContext(MiniProbParser.FormulaContext,0)


        def EOF(self):
            return self.getToken(MiniProbParser.EOF, 0)

        def getRuleIndex(self):
            return MiniProbParser.RULE_loneFormula




    def loneFormula(self):

        localctx = MiniProbParser.LoneFormulaContext(self, self._ctx, self.state)
        self.enterRule(localctx, 2, self.RULE_loneFormula)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 71
            self.formula()
            self.state = 73
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==2:
                self.state = 72
                self.match(MiniProbParser.T__1)


            self.state = 75
            self.match(MiniProbParser.EOF)
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class LoneExpressionContext(Context):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def expression(self):
            return self.getTypedRuleContext(MiniProbParser.ExpressionContext,0)


        def EOF(self):
            return self.getToken(MiniProbParser.EOF, 0)

        def getRuleIndex(self):
            return MiniProbParser.RULE_loneExpression




    def loneExpression(self):

        localctx = MiniProbParser.LoneExpressionContext(self, self._ctx, self.state)
        self.enterRule(localctx, 4, self.RULE_loneExpression)
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 77
            self.expression()
            self.state = 78
            self.match(MiniProbParser.EOF)
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class QueryLineContext(Context):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def PROBABILISTIC(self):
            return self.getToken(MiniProbParser.PROBABILISTIC, 0)

        def ID(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.ID)
            else:
                return self.getToken(MiniProbParser.ID, i)

        def AMPERSAND(self):
            return self.getToken(MiniProbParser.AMPERSAND, 0)

        def getRuleIndex(self):
            return MiniProbParser.RULE_queryLine




    def queryLine(self):

        localctx = MiniProbParser.QueryLineContext(self, self._ctx, self.state)
        self.enterRule(localctx, 6, self.RULE_queryLine)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 80
            self.match(MiniProbParser.PROBABILISTIC)
            self.state = 81
            self.match(MiniProbParser.T__2)
            self.state = 82
            self.match(MiniProbParser.T__0)
            self.state = 83
            self.match(MiniProbParser.ID)
            self.state = 86
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==30:
                self.state = 84
                self.match(MiniProbParser.AMPERSAND)
                self.state = 85
                self.match(MiniProbParser.ID)


            self.state = 88
            self.match(MiniProbParser.T__1)
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class FormulaLineContext(Context):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def FORMULA(self):
            return self.getToken(MiniProbParser.FORMULA, 0)

        def formula(self):
            return self.getTypedRuleContext(MiniProbParser.FormulaContext,0)


        def getRuleIndex(self):
            return MiniProbParser.RULE_formulaLine




    def formulaLine(self):

        localctx = MiniProbParser.FormulaLineContext(self, self._ctx, self.state)
        self.enterRule(localctx, 8, self.RULE_formulaLine)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 90
            self.match(MiniProbParser.FORMULA)
            self.state = 91
            _la = self._input.LA(1)
            if not(_la==1 or _la==4):
                self._errHandler.recoverInline(self)
            else:
                self._errHandler.reportMatch(self)
                self.consume()
            self.state = 92
            self.formula()
            self.state = 93
            self.match(MiniProbParser.T__1)
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class ArithmeticLineContext(Context):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def ARITHMETIC(self):
            return self.getToken(MiniProbParser.ARITHMETIC, 0)

        def ID(self):
            return self.getToken(MiniProbParser.ID, 0)

        def getRuleIndex(self):
            return MiniProbParser.RULE_arithmeticLine




    def arithmeticLine(self):

        localctx = MiniProbParser.ArithmeticLineContext(self, self._ctx, self.state)
        self.enterRule(localctx, 10, self.RULE_arithmeticLine)
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 95
            self.match(MiniProbParser.ARITHMETIC)
            self.state = 96
            self.match(MiniProbParser.T__0)
            self.state = 97
            self.match(MiniProbParser.ID)
            self.state = 98
            self.match(MiniProbParser.T__1)
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class ConstantsContext(Context):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def CONST(self):
            return self.getToken(MiniProbParser.CONST, 0)

        def declarator(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.DeclaratorContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.DeclaratorContext,i)


        def TYPE(self):
            return self.getToken(MiniProbParser.TYPE, 0)

        def getRuleIndex(self):
            return MiniProbParser.RULE_constants




    def constants(self):

        localctx = MiniProbParser.ConstantsContext(self, self._ctx, self.state)
        self.enterRule(localctx, 12, self.RULE_constants)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 100
            self.match(MiniProbParser.CONST)
            self.state = 102
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==45:
                self.state = 101
                self.match(MiniProbParser.TYPE)


            self.state = 104
            self.declarator()
            self.state = 109
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while _la==5:
                self.state = 105
                self.match(MiniProbParser.T__4)
                self.state = 106
                self.declarator()
                self.state = 111
                self._errHandler.sync(self)
                _la = self._input.LA(1)

            self.state = 112
            self.match(MiniProbParser.T__1)
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class DeclarationContext(Context):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def TYPE(self):
            return self.getToken(MiniProbParser.TYPE, 0)

        def declarator(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.DeclaratorContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.DeclaratorContext,i)


        def subscript(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.SubscriptContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.SubscriptContext,i)


        def getRuleIndex(self):
            return MiniProbParser.RULE_declaration




    def declaration(self):

        localctx = MiniProbParser.DeclarationContext(self, self._ctx, self.state)
        self.enterRule(localctx, 14, self.RULE_declaration)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 114
            self.match(MiniProbParser.TYPE)
            self.state = 118
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while _la==14:
                self.state = 115
                self.subscript()
                self.state = 120
                self._errHandler.sync(self)
                _la = self._input.LA(1)

            self.state = 121
            self.declarator()
            self.state = 126
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while _la==5:
                self.state = 122
                self.match(MiniProbParser.T__4)
                self.state = 123
                self.declarator()
                self.state = 128
                self._errHandler.sync(self)
                _la = self._input.LA(1)

        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class DeclaratorContext(Context):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def ID(self):
            return self.getToken(MiniProbParser.ID, 0)

        def subscript(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.SubscriptContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.SubscriptContext,i)


        def value(self):
            return self.getTypedRuleContext(MiniProbParser.ValueContext,0)


        def getRuleIndex(self):
            return MiniProbParser.RULE_declarator




    def declarator(self):

        localctx = MiniProbParser.DeclaratorContext(self, self._ctx, self.state)
        self.enterRule(localctx, 16, self.RULE_declarator)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 129
            self.match(MiniProbParser.ID)
            self.state = 133
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while _la==14:
                self.state = 130
                self.subscript()
                self.state = 135
                self._errHandler.sync(self)
                _la = self._input.LA(1)

            self.state = 138
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==4:
                self.state = 136
                self.match(MiniProbParser.T__3)
                self.state = 137
                self.value()


        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class FunctionContext(Context):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def ID(self):
            return self.getToken(MiniProbParser.ID, 0)

        def block(self):
            return self.getTypedRuleContext(MiniProbParser.BlockContext,0)


        def RESULT_TYPE(self):
            return self.getToken(MiniProbParser.RESULT_TYPE, 0)

        def parameter(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.ParameterContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.ParameterContext,i)


        def getRuleIndex(self):
            return MiniProbParser.RULE_function




    def function(self):

        localctx = MiniProbParser.FunctionContext(self, self._ctx, self.state)
        self.enterRule(localctx, 18, self.RULE_function)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 141
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==46:
                self.state = 140
                self.match(MiniProbParser.RESULT_TYPE)


            self.state = 143
            self.match(MiniProbParser.ID)
            self.state = 144
            self.match(MiniProbParser.T__5)
            self.state = 153
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==45:
                self.state = 145
                self.parameter()
                self.state = 150
                self._errHandler.sync(self)
                _la = self._input.LA(1)
                while _la==5:
                    self.state = 146
                    self.match(MiniProbParser.T__4)
                    self.state = 147
                    self.parameter()
                    self.state = 152
                    self._errHandler.sync(self)
                    _la = self._input.LA(1)



            self.state = 155
            self.match(MiniProbParser.T__6)
            self.state = 156
            self.block()
            self.state = 158
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==2:
                self.state = 157
                self.match(MiniProbParser.T__1)


        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class ParameterContext(Context):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def TYPE(self):
            return self.getToken(MiniProbParser.TYPE, 0)

        def ID(self):
            return self.getToken(MiniProbParser.ID, 0)

        def subscript(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.SubscriptContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.SubscriptContext,i)


        def AMPERSAND(self):
            return self.getToken(MiniProbParser.AMPERSAND, 0)

        def getRuleIndex(self):
            return MiniProbParser.RULE_parameter




    def parameter(self):

        localctx = MiniProbParser.ParameterContext(self, self._ctx, self.state)
        self.enterRule(localctx, 20, self.RULE_parameter)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 160
            self.match(MiniProbParser.TYPE)
            self.state = 164
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while _la==14:
                self.state = 161
                self.subscript()
                self.state = 166
                self._errHandler.sync(self)
                _la = self._input.LA(1)

            self.state = 168
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==30:
                self.state = 167
                self.match(MiniProbParser.AMPERSAND)


            self.state = 170
            self.match(MiniProbParser.ID)
            self.state = 174
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while _la==14:
                self.state = 171
                self.subscript()
                self.state = 176
                self._errHandler.sync(self)
                _la = self._input.LA(1)

        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class BlockContext(Context):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def statement(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.StatementContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.StatementContext,i)


        def getRuleIndex(self):
            return MiniProbParser.RULE_block




    def block(self):

        localctx = MiniProbParser.BlockContext(self, self._ctx, self.state)
        self.enterRule(localctx, 22, self.RULE_block)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 177
            self.match(MiniProbParser.T__7)
            self.state = 182
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while (((_la) & ~0x3f) == 0 and ((1 << _la) & 10027554635263244) != 0):
                self.state = 180
                self._errHandler.sync(self)
                token = self._input.LA(1)
                if token in [3, 8, 10, 11, 13, 33, 45, 47, 48, 49, 53]:
                    self.state = 178
                    self.statement()
                    pass
                elif token in [2]:
                    self.state = 179
                    self.match(MiniProbParser.T__1)
                    pass
                else:
                    raise NoViableAltException(self)

                self.state = 184
                self._errHandler.sync(self)
                _la = self._input.LA(1)

            self.state = 185
            self.match(MiniProbParser.T__8)
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class StatementContext(Context):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser


        def getRuleIndex(self):
            return MiniProbParser.RULE_statement

     
        def copyFrom(self, ctx:ParserRuleContext):
            super().copyFrom(ctx)



    class CountingContext(StatementContext):

        def __init__(self, parser, ctx:ParserRuleContext): # actually a MiniProbParser.StatementContext
            super().__init__(parser)
            self.copyFrom(ctx)

        def FOR(self):
            return self.getToken(MiniProbParser.FOR, 0)
        def statement(self):
            return self.getTypedRuleContext(MiniProbParser.StatementContext,0)

        def declaration(self):
            return self.getTypedRuleContext(MiniProbParser.DeclarationContext,0)

        def actions(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.ActionsContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.ActionsContext,i)

        def expression(self):
            return self.getTypedRuleContext(MiniProbParser.ExpressionContext,0)



    class DeclareContext(StatementContext):

        def __init__(self, parser, ctx:ParserRuleContext): # actually a MiniProbParser.StatementContext
            super().__init__(parser)
            self.copyFrom(ctx)

        def declaration(self):
            return self.getTypedRuleContext(MiniProbParser.DeclarationContext,0)



    class ConditionalContext(StatementContext):

        def __init__(self, parser, ctx:ParserRuleContext): # actually a MiniProbParser.StatementContext
            super().__init__(parser)
            self.copyFrom(ctx)

        def guarded(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.GuardedContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.GuardedContext,i)

        def ELSE_IF(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.ELSE_IF)
            else:
                return self.getToken(MiniProbParser.ELSE_IF, i)
        def statement(self):
            return self.getTypedRuleContext(MiniProbParser.StatementContext,0)



    class LoopContext(StatementContext):

        def __init__(self, parser, ctx:ParserRuleContext): # actually a MiniProbParser.StatementContext
            super().__init__(parser)
            self.copyFrom(ctx)

        def guarded(self):
            return self.getTypedRuleContext(MiniProbParser.GuardedContext,0)



    class LeaveContext(StatementContext):

        def __init__(self, parser, ctx:ParserRuleContext): # actually a MiniProbParser.StatementContext
            super().__init__(parser)
            self.copyFrom(ctx)

        def RETURN(self):
            return self.getToken(MiniProbParser.RETURN, 0)
        def value(self):
            return self.getTypedRuleContext(MiniProbParser.ValueContext,0)



    class QueryContext(StatementContext):

        def __init__(self, parser, ctx:ParserRuleContext): # actually a MiniProbParser.StatementContext
            super().__init__(parser)
            self.copyFrom(ctx)

        def ID(self):
            return self.getToken(MiniProbParser.ID, 0)
        def arguments(self):
            return self.getTypedRuleContext(MiniProbParser.ArgumentsContext,0)



    class SimpleContext(StatementContext):

        def __init__(self, parser, ctx:ParserRuleContext): # actually a MiniProbParser.StatementContext
            super().__init__(parser)
            self.copyFrom(ctx)

        def action(self):
            return self.getTypedRuleContext(MiniProbParser.ActionContext,0)



    class NestedContext(StatementContext):

        def __init__(self, parser, ctx:ParserRuleContext): # actually a MiniProbParser.StatementContext
            super().__init__(parser)
            self.copyFrom(ctx)

        def block(self):
            return self.getTypedRuleContext(MiniProbParser.BlockContext,0)



    class ObserveContext(StatementContext):

        def __init__(self, parser, ctx:ParserRuleContext): # actually a MiniProbParser.StatementContext
            super().__init__(parser)
            self.copyFrom(ctx)

        def value(self):
            return self.getTypedRuleContext(MiniProbParser.ValueContext,0)



    class JumpContext(StatementContext):

        def __init__(self, parser, ctx:ParserRuleContext): # actually a MiniProbParser.StatementContext
            super().__init__(parser)
            self.copyFrom(ctx)

        def JUMP(self):
            return self.getToken(MiniProbParser.JUMP, 0)



    def statement(self):

        localctx = MiniProbParser.StatementContext(self, self._ctx, self.state)
        self.enterRule(localctx, 24, self.RULE_statement)
        self._la = 0 # Token type
        try:
            self.state = 241
            self._errHandler.sync(self)
            token = self._input.LA(1)
            if token in [33, 53]:
                localctx = MiniProbParser.SimpleContext(self, localctx)
                self.enterOuterAlt(localctx, 1)
                self.state = 187
                self.action()
                self.state = 188
                self.match(MiniProbParser.T__1)
                pass
            elif token in [45]:
                localctx = MiniProbParser.DeclareContext(self, localctx)
                self.enterOuterAlt(localctx, 2)
                self.state = 190
                self.declaration()
                self.state = 191
                self.match(MiniProbParser.T__1)
                pass
            elif token in [3]:
                localctx = MiniProbParser.QueryContext(self, localctx)
                self.enterOuterAlt(localctx, 3)
                self.state = 193
                self.match(MiniProbParser.T__2)
                self.state = 194
                self.match(MiniProbParser.ID)
                self.state = 195
                self.arguments()
                self.state = 196
                self.match(MiniProbParser.T__1)
                pass
            elif token in [10]:
                localctx = MiniProbParser.ObserveContext(self, localctx)
                self.enterOuterAlt(localctx, 4)
                self.state = 198
                self.match(MiniProbParser.T__9)
                self.state = 199
                self.value()
                self.state = 200
                self.match(MiniProbParser.T__1)
                pass
            elif token in [11]:
                localctx = MiniProbParser.ConditionalContext(self, localctx)
                self.enterOuterAlt(localctx, 5)
                self.state = 202
                self.match(MiniProbParser.T__10)
                self.state = 203
                self.guarded()
                self.state = 208
                self._errHandler.sync(self)
                _alt = self._interp.adaptivePredict(self._input,20,self._ctx)
                while _alt!=2 and _alt!=ATN.INVALID_ALT_NUMBER:
                    if _alt==1:
                        self.state = 204
                        self.match(MiniProbParser.ELSE_IF)
                        self.state = 205
                        self.guarded() 
                    self.state = 210
                    self._errHandler.sync(self)
                    _alt = self._interp.adaptivePredict(self._input,20,self._ctx)

                self.state = 213
                self._errHandler.sync(self)
                la_ = self._interp.adaptivePredict(self._input,21,self._ctx)
                if la_ == 1:
                    self.state = 211
                    self.match(MiniProbParser.T__11)
                    self.state = 212
                    self.statement()


                pass
            elif token in [13]:
                localctx = MiniProbParser.LoopContext(self, localctx)
                self.enterOuterAlt(localctx, 6)
                self.state = 215
                self.match(MiniProbParser.T__12)
                self.state = 216
                self.guarded()
                pass
            elif token in [47]:
                localctx = MiniProbParser.CountingContext(self, localctx)
                self.enterOuterAlt(localctx, 7)
                self.state = 217
                self.match(MiniProbParser.FOR)
                self.state = 218
                self.match(MiniProbParser.T__5)
                self.state = 221
                self._errHandler.sync(self)
                token = self._input.LA(1)
                if token in [45]:
                    self.state = 219
                    self.declaration()
                    pass
                elif token in [33, 53]:
                    self.state = 220
                    self.actions()
                    pass
                elif token in [2]:
                    pass
                else:
                    pass
                self.state = 223
                self.match(MiniProbParser.T__1)
                self.state = 225
                self._errHandler.sync(self)
                _la = self._input.LA(1)
                if (((_la) & ~0x3f) == 0 and ((1 << _la) & 15842426952) != 0):
                    self.state = 224
                    self.expression()


                self.state = 227
                self.match(MiniProbParser.T__1)
                self.state = 229
                self._errHandler.sync(self)
                _la = self._input.LA(1)
                if _la==33 or _la==53:
                    self.state = 228
                    self.actions()


                self.state = 231
                self.match(MiniProbParser.T__6)
                self.state = 232
                self.statement()
                pass
            elif token in [48]:
                localctx = MiniProbParser.LeaveContext(self, localctx)
                self.enterOuterAlt(localctx, 8)
                self.state = 233
                self.match(MiniProbParser.RETURN)
                self.state = 235
                self._errHandler.sync(self)
                _la = self._input.LA(1)
                if (((_la) & ~0x3f) == 0 and ((1 << _la) & 15842426952) != 0):
                    self.state = 234
                    self.value()


                self.state = 237
                self.match(MiniProbParser.T__1)
                pass
            elif token in [49]:
                localctx = MiniProbParser.JumpContext(self, localctx)
                self.enterOuterAlt(localctx, 9)
                self.state = 238
                self.match(MiniProbParser.JUMP)
                self.state = 239
                self.match(MiniProbParser.T__1)
                pass
            elif token in [8]:
                localctx = MiniProbParser.NestedContext(self, localctx)
                self.enterOuterAlt(localctx, 10)
                self.state = 240
                self.block()
                pass
            else:
                raise NoViableAltException(self)

        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class ActionContext(Context):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def ID(self):
            return self.getToken(MiniProbParser.ID, 0)

        def arguments(self):
            return self.getTypedRuleContext(MiniProbParser.ArgumentsContext,0)


        def value(self):
            return self.getTypedRuleContext(MiniProbParser.ValueContext,0)


        def STEP(self):
            return self.getToken(MiniProbParser.STEP, 0)

        def subscript(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.SubscriptContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.SubscriptContext,i)


        def UPDATE(self):
            return self.getToken(MiniProbParser.UPDATE, 0)

        def getRuleIndex(self):
            return MiniProbParser.RULE_action




    def action(self):

        localctx = MiniProbParser.ActionContext(self, self._ctx, self.state)
        self.enterRule(localctx, 26, self.RULE_action)
        self._la = 0 # Token type
        try:
            self.state = 266
            self._errHandler.sync(self)
            token = self._input.LA(1)
            if token in [33]:
                self.enterOuterAlt(localctx, 1)
                self.state = 243
                self.match(MiniProbParser.ID)
                self.state = 256
                self._errHandler.sync(self)
                token = self._input.LA(1)
                if token in [6]:
                    self.state = 244
                    self.arguments()
                    pass
                elif token in [4, 14, 26, 53]:
                    self.state = 248
                    self._errHandler.sync(self)
                    _la = self._input.LA(1)
                    while _la==14:
                        self.state = 245
                        self.subscript()
                        self.state = 250
                        self._errHandler.sync(self)
                        _la = self._input.LA(1)

                    self.state = 254
                    self._errHandler.sync(self)
                    token = self._input.LA(1)
                    if token in [4, 26]:
                        self.state = 251
                        _la = self._input.LA(1)
                        if not(_la==4 or _la==26):
                            self._errHandler.recoverInline(self)
                        else:
                            self._errHandler.reportMatch(self)
                            self.consume()
                        self.state = 252
                        self.value()
                        pass
                    elif token in [53]:
                        self.state = 253
                        self.match(MiniProbParser.STEP)
                        pass
                    else:
                        raise NoViableAltException(self)

                    pass
                else:
                    raise NoViableAltException(self)

                pass
            elif token in [53]:
                self.enterOuterAlt(localctx, 2)
                self.state = 258
                self.match(MiniProbParser.STEP)
                self.state = 259
                self.match(MiniProbParser.ID)
                self.state = 263
                self._errHandler.sync(self)
                _la = self._input.LA(1)
                while _la==14:
                    self.state = 260
                    self.subscript()
                    self.state = 265
                    self._errHandler.sync(self)
                    _la = self._input.LA(1)

                pass
            else:
                raise NoViableAltException(self)

        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class ActionsContext(Context):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def action(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.ActionContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.ActionContext,i)


        def getRuleIndex(self):
            return MiniProbParser.RULE_actions




    def actions(self):

        localctx = MiniProbParser.ActionsContext(self, self._ctx, self.state)
        self.enterRule(localctx, 28, self.RULE_actions)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 268
            self.action()
            self.state = 273
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while _la==5:
                self.state = 269
                self.match(MiniProbParser.T__4)
                self.state = 270
                self.action()
                self.state = 275
                self._errHandler.sync(self)
                _la = self._input.LA(1)

        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class GuardedContext(Context):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def expression(self):
            return self.getTypedRuleContext(MiniProbParser.ExpressionContext,0)


        def statement(self):
            return self.getTypedRuleContext(MiniProbParser.StatementContext,0)


        def getRuleIndex(self):
            return MiniProbParser.RULE_guarded




    def guarded(self):

        localctx = MiniProbParser.GuardedContext(self, self._ctx, self.state)
        self.enterRule(localctx, 30, self.RULE_guarded)
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 276
            self.match(MiniProbParser.T__5)
            self.state = 277
            self.expression()
            self.state = 278
            self.match(MiniProbParser.T__6)
            self.state = 279
            self.statement()
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class ValueContext(Context):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def expression(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.ExpressionContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.ExpressionContext,i)


        def probability(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.ProbabilityContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.ProbabilityContext,i)


        def getRuleIndex(self):
            return MiniProbParser.RULE_value




    def value(self):

        localctx = MiniProbParser.ValueContext(self, self._ctx, self.state)
        self.enterRule(localctx, 32, self.RULE_value)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 281
            self.expression()
            self.state = 288
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while _la==8:
                self.state = 282
                self.probability()
                self.state = 284
                self._errHandler.sync(self)
                _la = self._input.LA(1)
                if (((_la) & ~0x3f) == 0 and ((1 << _la) & 15842426952) != 0):
                    self.state = 283
                    self.expression()


                self.state = 290
                self._errHandler.sync(self)
                _la = self._input.LA(1)

        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class ProbabilityContext(Context):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def expression(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.ExpressionContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.ExpressionContext,i)


        def getRuleIndex(self):
            return MiniProbParser.RULE_probability




    def probability(self):

        localctx = MiniProbParser.ProbabilityContext(self, self._ctx, self.state)
        self.enterRule(localctx, 34, self.RULE_probability)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 291
            self.match(MiniProbParser.T__7)
            self.state = 292
            self.expression()
            self.state = 295
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==1:
                self.state = 293
                self.match(MiniProbParser.T__0)
                self.state = 294
                self.expression()


            self.state = 297
            self.match(MiniProbParser.T__8)
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class ArgumentsContext(Context):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def value(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.ValueContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.ValueContext,i)


        def AMPERSAND(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.AMPERSAND)
            else:
                return self.getToken(MiniProbParser.AMPERSAND, i)

        def getRuleIndex(self):
            return MiniProbParser.RULE_arguments




    def arguments(self):

        localctx = MiniProbParser.ArgumentsContext(self, self._ctx, self.state)
        self.enterRule(localctx, 36, self.RULE_arguments)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 299
            self.match(MiniProbParser.T__5)
            self.state = 314
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if (((_la) & ~0x3f) == 0 and ((1 << _la) & 16916168776) != 0):
                self.state = 301
                self._errHandler.sync(self)
                _la = self._input.LA(1)
                if _la==30:
                    self.state = 300
                    self.match(MiniProbParser.AMPERSAND)


                self.state = 303
                self.value()
                self.state = 311
                self._errHandler.sync(self)
                _la = self._input.LA(1)
                while _la==5:
                    self.state = 304
                    self.match(MiniProbParser.T__4)
                    self.state = 306
                    self._errHandler.sync(self)
                    _la = self._input.LA(1)
                    if _la==30:
                        self.state = 305
                        self.match(MiniProbParser.AMPERSAND)


                    self.state = 308
                    self.value()
                    self.state = 313
                    self._errHandler.sync(self)
                    _la = self._input.LA(1)



            self.state = 316
            self.match(MiniProbParser.T__6)
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class SubscriptContext(Context):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def expression(self):
            return self.getTypedRuleContext(MiniProbParser.ExpressionContext,0)


        def getRuleIndex(self):
            return MiniProbParser.RULE_subscript




    def subscript(self):

        localctx = MiniProbParser.SubscriptContext(self, self._ctx, self.state)
        self.enterRule(localctx, 38, self.RULE_subscript)
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 318
            self.match(MiniProbParser.T__13)
            self.state = 319
            self.expression()
            self.state = 320
            self.match(MiniProbParser.T__14)
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class ExpressionContext(Context):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def operand(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.OperandContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.OperandContext,i)


        def PRODUCT(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.PRODUCT)
            else:
                return self.getToken(MiniProbParser.PRODUCT, i)

        def PLUS(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.PLUS)
            else:
                return self.getToken(MiniProbParser.PLUS, i)

        def MINUS(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.MINUS)
            else:
                return self.getToken(MiniProbParser.MINUS, i)

        def COMPARISON(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.COMPARISON)
            else:
                return self.getToken(MiniProbParser.COMPARISON, i)

        def AND(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.AND)
            else:
                return self.getToken(MiniProbParser.AND, i)

        def OR(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.OR)
            else:
                return self.getToken(MiniProbParser.OR, i)

        def expression(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.ExpressionContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.ExpressionContext,i)


        def getRuleIndex(self):
            return MiniProbParser.RULE_expression




    def expression(self):

        localctx = MiniProbParser.ExpressionContext(self, self._ctx, self.state)
        self.enterRule(localctx, 40, self.RULE_expression)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 322
            self.operand()
            self.state = 338
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while (((_la) & ~0x3f) == 0 and ((1 << _la) & 998309888) != 0):
                self.state = 333
                self._errHandler.sync(self)
                token = self._input.LA(1)
                if token in [27]:
                    self.state = 323
                    self.match(MiniProbParser.PRODUCT)
                    pass
                elif token in [28]:
                    self.state = 324
                    self.match(MiniProbParser.PLUS)
                    pass
                elif token in [29]:
                    self.state = 325
                    self.match(MiniProbParser.MINUS)
                    pass
                elif token in [25]:
                    self.state = 326
                    self.match(MiniProbParser.COMPARISON)
                    pass
                elif token in [23]:
                    self.state = 327
                    self.match(MiniProbParser.AND)
                    pass
                elif token in [24]:
                    self.state = 328
                    self.match(MiniProbParser.OR)
                    pass
                elif token in [16]:
                    self.state = 329
                    self.match(MiniProbParser.T__15)
                    self.state = 330
                    self.expression()
                    self.state = 331
                    self.match(MiniProbParser.T__0)
                    pass
                else:
                    raise NoViableAltException(self)

                self.state = 335
                self.operand()
                self.state = 340
                self._errHandler.sync(self)
                _la = self._input.LA(1)

        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class OperandContext(Context):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def INTEGER(self):
            return self.getToken(MiniProbParser.INTEGER, 0)

        def DECIMAL(self):
            return self.getToken(MiniProbParser.DECIMAL, 0)

        def BOOLEAN(self):
            return self.getToken(MiniProbParser.BOOLEAN, 0)

        def ID(self):
            return self.getToken(MiniProbParser.ID, 0)

        def arguments(self):
            return self.getTypedRuleContext(MiniProbParser.ArgumentsContext,0)


        def value(self):
            return self.getTypedRuleContext(MiniProbParser.ValueContext,0)


        def expression(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.ExpressionContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.ExpressionContext,i)


        def NOT(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.NOT)
            else:
                return self.getToken(MiniProbParser.NOT, i)

        def PLUS(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.PLUS)
            else:
                return self.getToken(MiniProbParser.PLUS, i)

        def MINUS(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.MINUS)
            else:
                return self.getToken(MiniProbParser.MINUS, i)

        def subscript(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.SubscriptContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.SubscriptContext,i)


        def getRuleIndex(self):
            return MiniProbParser.RULE_operand




    def operand(self):

        localctx = MiniProbParser.OperandContext(self, self._ctx, self.state)
        self.enterRule(localctx, 42, self.RULE_operand)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 344
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while (((_la) & ~0x3f) == 0 and ((1 << _la) & 809500672) != 0):
                self.state = 341
                _la = self._input.LA(1)
                if not((((_la) & ~0x3f) == 0 and ((1 << _la) & 809500672) != 0)):
                    self._errHandler.recoverInline(self)
                else:
                    self._errHandler.reportMatch(self)
                    self.consume()
                self.state = 346
                self._errHandler.sync(self)
                _la = self._input.LA(1)

            self.state = 379
            self._errHandler.sync(self)
            token = self._input.LA(1)
            if token in [32]:
                self.state = 347
                self.match(MiniProbParser.INTEGER)
                pass
            elif token in [31]:
                self.state = 348
                self.match(MiniProbParser.DECIMAL)
                pass
            elif token in [19]:
                self.state = 349
                self.match(MiniProbParser.BOOLEAN)
                pass
            elif token in [33]:
                self.state = 350
                self.match(MiniProbParser.ID)
                self.state = 357
                self._errHandler.sync(self)
                token = self._input.LA(1)
                if token in [14]:
                    self.state = 352 
                    self._errHandler.sync(self)
                    _la = self._input.LA(1)
                    while True:
                        self.state = 351
                        self.subscript()
                        self.state = 354 
                        self._errHandler.sync(self)
                        _la = self._input.LA(1)
                        if not (_la==14):
                            break

                    pass
                elif token in [6]:
                    self.state = 356
                    self.arguments()
                    pass
                elif token in [-1, 1, 2, 5, 7, 8, 9, 15, 16, 23, 24, 25, 27, 28, 29]:
                    pass
                else:
                    pass
                pass
            elif token in [3]:
                self.state = 359
                self.match(MiniProbParser.T__2)
                self.state = 360
                self.match(MiniProbParser.ID)
                self.state = 361
                self.arguments()
                pass
            elif token in [6]:
                self.state = 362
                self.match(MiniProbParser.T__5)
                self.state = 363
                self.value()
                self.state = 364
                self.match(MiniProbParser.T__6)
                pass
            elif token in [14]:
                self.state = 366
                self.match(MiniProbParser.T__13)
                self.state = 367
                self.expression()
                self.state = 374
                self._errHandler.sync(self)
                _la = self._input.LA(1)
                while _la==5:
                    self.state = 368
                    self.match(MiniProbParser.T__4)
                    self.state = 370
                    self._errHandler.sync(self)
                    _la = self._input.LA(1)
                    if (((_la) & ~0x3f) == 0 and ((1 << _la) & 15842426952) != 0):
                        self.state = 369
                        self.expression()


                    self.state = 376
                    self._errHandler.sync(self)
                    _la = self._input.LA(1)

                self.state = 377
                self.match(MiniProbParser.T__14)
                pass
            else:
                raise NoViableAltException(self)

        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class FormulaContext(Context):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def formulaOperand(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.FormulaOperandContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.FormulaOperandContext,i)


        def INFIX_WORD(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.INFIX_WORD)
            else:
                return self.getToken(MiniProbParser.INFIX_WORD, i)

        def CONNECTIVE(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.CONNECTIVE)
            else:
                return self.getToken(MiniProbParser.CONNECTIVE, i)

        def AND(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.AND)
            else:
                return self.getToken(MiniProbParser.AND, i)

        def OR(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.OR)
            else:
                return self.getToken(MiniProbParser.OR, i)

        def COMPARISON(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.COMPARISON)
            else:
                return self.getToken(MiniProbParser.COMPARISON, i)

        def PRODUCT(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.PRODUCT)
            else:
                return self.getToken(MiniProbParser.PRODUCT, i)

        def PLUS(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.PLUS)
            else:
                return self.getToken(MiniProbParser.PLUS, i)

        def MINUS(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.MINUS)
            else:
                return self.getToken(MiniProbParser.MINUS, i)

        def getRuleIndex(self):
            return MiniProbParser.RULE_formula




    def formula(self):

        localctx = MiniProbParser.FormulaContext(self, self._ctx, self.state)
        self.enterRule(localctx, 44, self.RULE_formula)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 381
            self.formulaOperand()
            self.state = 386
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while (((_la) & ~0x3f) == 0 and ((1 << _la) & 2251800814026752) != 0):
                self.state = 382
                _la = self._input.LA(1)
                if not((((_la) & ~0x3f) == 0 and ((1 << _la) & 2251800814026752) != 0)):
                    self._errHandler.recoverInline(self)
                else:
                    self._errHandler.reportMatch(self)
                    self.consume()
                self.state = 383
                self.formulaOperand()
                self.state = 388
                self._errHandler.sync(self)
                _la = self._input.LA(1)

        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class FormulaOperandContext(Context):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def INTEGER(self):
            return self.getToken(MiniProbParser.INTEGER, 0)

        def DECIMAL(self):
            return self.getToken(MiniProbParser.DECIMAL, 0)

        def BOOLEAN(self):
            return self.getToken(MiniProbParser.BOOLEAN, 0)

        def STRING(self):
            return self.getToken(MiniProbParser.STRING, 0)

        def ID(self):
            return self.getToken(MiniProbParser.ID, 0)

        def scoped(self):
            return self.getTypedRuleContext(MiniProbParser.ScopedContext,0)


        def formula(self):
            return self.getTypedRuleContext(MiniProbParser.FormulaContext,0)


        def PREFIX_WORD(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.PREFIX_WORD)
            else:
                return self.getToken(MiniProbParser.PREFIX_WORD, i)

        def PREFIX_SIGN(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.PREFIX_SIGN)
            else:
                return self.getToken(MiniProbParser.PREFIX_SIGN, i)

        def NOT(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.NOT)
            else:
                return self.getToken(MiniProbParser.NOT, i)

        def PLUS(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.PLUS)
            else:
                return self.getToken(MiniProbParser.PLUS, i)

        def MINUS(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.MINUS)
            else:
                return self.getToken(MiniProbParser.MINUS, i)

        def arguments(self):
            return self.getTypedRuleContext(MiniProbParser.ArgumentsContext,0)


        def subscript(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.SubscriptContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.SubscriptContext,i)


        def getRuleIndex(self):
            return MiniProbParser.RULE_formulaOperand




    def formulaOperand(self):

        localctx = MiniProbParser.FormulaOperandContext(self, self._ctx, self.state)
        self.enterRule(localctx, 46, self.RULE_formulaOperand)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 392
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while (((_la) & ~0x3f) == 0 and ((1 << _la) & 1125900717391872) != 0):
                self.state = 389
                _la = self._input.LA(1)
                if not((((_la) & ~0x3f) == 0 and ((1 << _la) & 1125900717391872) != 0)):
                    self._errHandler.recoverInline(self)
                else:
                    self._errHandler.reportMatch(self)
                    self.consume()
                self.state = 394
                self._errHandler.sync(self)
                _la = self._input.LA(1)

            self.state = 413
            self._errHandler.sync(self)
            token = self._input.LA(1)
            if token in [32]:
                self.state = 395
                self.match(MiniProbParser.INTEGER)
                pass
            elif token in [31]:
                self.state = 396
                self.match(MiniProbParser.DECIMAL)
                pass
            elif token in [19]:
                self.state = 397
                self.match(MiniProbParser.BOOLEAN)
                pass
            elif token in [34]:
                self.state = 398
                self.match(MiniProbParser.STRING)
                pass
            elif token in [33]:
                self.state = 399
                self.match(MiniProbParser.ID)
                self.state = 406
                self._errHandler.sync(self)
                token = self._input.LA(1)
                if token in [14]:
                    self.state = 401 
                    self._errHandler.sync(self)
                    _la = self._input.LA(1)
                    while True:
                        self.state = 400
                        self.subscript()
                        self.state = 403 
                        self._errHandler.sync(self)
                        _la = self._input.LA(1)
                        if not (_la==14):
                            break

                    pass
                elif token in [6]:
                    self.state = 405
                    self.arguments()
                    pass
                elif token in [-1, 2, 7, 21, 23, 24, 25, 27, 28, 29, 51]:
                    pass
                else:
                    pass
                pass
            elif token in [14]:
                self.state = 408
                self.scoped()
                pass
            elif token in [6]:
                self.state = 409
                self.match(MiniProbParser.T__5)
                self.state = 410
                self.formula()
                self.state = 411
                self.match(MiniProbParser.T__6)
                pass
            else:
                raise NoViableAltException(self)

        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class ScopedContext(Context):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def expression(self):
            return self.getTypedRuleContext(MiniProbParser.ExpressionContext,0)


        def ID(self):
            return self.getToken(MiniProbParser.ID, 0)

        def STRING(self):
            return self.getToken(MiniProbParser.STRING, 0)

        def getRuleIndex(self):
            return MiniProbParser.RULE_scoped




    def scoped(self):

        localctx = MiniProbParser.ScopedContext(self, self._ctx, self.state)
        self.enterRule(localctx, 48, self.RULE_scoped)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 415
            self.match(MiniProbParser.T__13)
            self.state = 417
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==33 or _la==34:
                self.state = 416
                _la = self._input.LA(1)
                if not(_la==33 or _la==34):
                    self._errHandler.recoverInline(self)
                else:
                    self._errHandler.reportMatch(self)
                    self.consume()


            self.state = 419
            self.match(MiniProbParser.T__16)
            self.state = 420
            self.expression()
            self.state = 421
            self.match(MiniProbParser.T__14)
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx





