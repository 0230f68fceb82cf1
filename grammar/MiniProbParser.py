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
        4,1,53,430,2,0,7,0,2,1,7,1,2,2,7,2,2,3,7,3,2,4,7,4,2,5,7,5,2,6,7,
        6,2,7,7,7,2,8,7,8,2,9,7,9,2,10,7,10,2,11,7,11,2,12,7,12,2,13,7,13,
        2,14,7,14,2,15,7,15,2,16,7,16,2,17,7,17,2,18,7,18,2,19,7,19,2,20,
        7,20,2,21,7,21,2,22,7,22,2,23,7,23,2,24,7,24,1,0,1,0,1,0,1,0,1,0,
        1,0,1,0,1,0,1,0,5,0,60,8,0,10,0,12,0,63,9,0,1,0,1,0,1,0,1,0,1,0,
        1,0,5,0,71,8,0,10,0,12,0,74,9,0,1,0,1,0,1,1,1,1,3,1,80,8,1,1,1,1,
        1,1,2,1,2,1,2,1,3,1,3,1,3,1,3,1,3,1,3,3,3,93,8,3,1,3,1,3,1,4,1,4,
        1,4,1,4,1,4,1,5,1,5,1,5,1,5,1,5,1,6,1,6,3,6,109,8,6,1,6,1,6,1,6,
        5,6,114,8,6,10,6,12,6,117,9,6,1,6,1,6,1,7,1,7,5,7,123,8,7,10,7,12,
        7,126,9,7,1,7,1,7,1,7,5,7,131,8,7,10,7,12,7,134,9,7,1,8,1,8,5,8,
        138,8,8,10,8,12,8,141,9,8,1,8,1,8,3,8,145,8,8,1,9,3,9,148,8,9,1,
        9,1,9,1,9,1,9,1,9,5,9,155,8,9,10,9,12,9,158,9,9,3,9,160,8,9,1,9,
        1,9,1,9,3,9,165,8,9,1,10,1,10,5,10,169,8,10,10,10,12,10,172,9,10,
        1,10,3,10,175,8,10,1,10,1,10,5,10,179,8,10,10,10,12,10,182,9,10,
        1,11,1,11,1,11,5,11,187,8,11,10,11,12,11,190,9,11,1,11,1,11,1,12,
        1,12,1,12,1,12,1,12,1,12,1,12,1,12,1,12,1,12,1,12,1,12,1,12,1,12,
        1,12,1,12,1,12,1,12,1,12,5,12,213,8,12,10,12,12,12,216,9,12,1,12,
        1,12,3,12,220,8,12,1,12,1,12,1,12,1,12,1,12,1,12,3,12,228,8,12,1,
        12,1,12,3,12,232,8,12,1,12,1,12,3,12,236,8,12,1,12,1,12,1,12,1,12,
        3,12,242,8,12,1,12,1,12,1,12,1,12,3,12,248,8,12,1,13,1,13,1,13,5,
        13,253,8,13,10,13,12,13,256,9,13,1,13,1,13,1,13,3,13,261,8,13,3,
        13,263,8,13,1,13,1,13,1,13,5,13,268,8,13,10,13,12,13,271,9,13,3,
        13,273,8,13,1,14,1,14,1,14,5,14,278,8,14,10,14,12,14,281,9,14,1,
        15,1,15,1,15,1,15,1,15,1,16,1,16,1,16,3,16,291,8,16,5,16,293,8,16,
        10,16,12,16,296,9,16,1,17,1,17,1,17,1,17,3,17,302,8,17,1,17,1,17,
        1,18,1,18,3,18,308,8,18,1,18,1,18,1,18,3,18,313,8,18,1,18,5,18,316,
        8,18,10,18,12,18,319,9,18,3,18,321,8,18,1,18,1,18,1,19,1,19,1,19,
        1,19,1,20,1,20,1,20,1,20,1,20,1,20,1,20,1,20,1,20,1,20,1,20,3,20,
        340,8,20,1,20,5,20,343,8,20,10,20,12,20,346,9,20,1,21,5,21,349,8,
        21,10,21,12,21,352,9,21,1,21,1,21,1,21,1,21,1,21,4,21,359,8,21,11,
        21,12,21,360,1,21,3,21,364,8,21,1,21,1,21,1,21,1,21,1,21,1,21,1,
        21,1,21,1,21,1,21,1,21,3,21,377,8,21,5,21,379,8,21,10,21,12,21,382,
        9,21,1,21,1,21,3,21,386,8,21,1,22,1,22,1,22,5,22,391,8,22,10,22,
        12,22,394,9,22,1,23,5,23,397,8,23,10,23,12,23,400,9,23,1,23,1,23,
        1,23,1,23,1,23,1,23,4,23,408,8,23,11,23,12,23,409,1,23,3,23,413,
        8,23,1,23,1,23,1,23,1,23,1,23,3,23,420,8,23,1,24,1,24,3,24,424,8,
        24,1,24,1,24,1,24,1,24,1,24,0,0,25,0,2,4,6,8,10,12,14,16,18,20,22,
        24,26,28,30,32,34,36,38,40,42,44,46,48,0,6,2,0,1,1,4,4,2,0,4,4,26,
        26,2,0,22,22,28,29,4,0,21,21,23,25,27,29,51,51,4,0,20,20,22,22,28,
        29,50,50,1,0,33,34,490,0,61,1,0,0,0,2,77,1,0,0,0,4,83,1,0,0,0,6,
        86,1,0,0,0,8,96,1,0,0,0,10,101,1,0,0,0,12,106,1,0,0,0,14,120,1,0,
        0,0,16,135,1,0,0,0,18,147,1,0,0,0,20,166,1,0,0,0,22,183,1,0,0,0,
        24,247,1,0,0,0,26,272,1,0,0,0,28,274,1,0,0,0,30,282,1,0,0,0,32,287,
        1,0,0,0,34,297,1,0,0,0,36,305,1,0,0,0,38,324,1,0,0,0,40,328,1,0,
        0,0,42,350,1,0,0,0,44,387,1,0,0,0,46,398,1,0,0,0,48,421,1,0,0,0,
        50,60,3,6,3,0,51,60,3,8,4,0,52,60,3,10,5,0,53,54,5,43,0,0,54,60,
        5,1,0,0,55,60,3,12,6,0,56,57,3,14,7,0,57,58,5,2,0,0,58,60,1,0,0,
        0,59,50,1,0,0,0,59,51,1,0,0,0,59,52,1,0,0,0,59,53,1,0,0,0,59,55,
        1,0,0,0,59,56,1,0,0,0,60,63,1,0,0,0,61,59,1,0,0,0,61,62,1,0,0,0,
        62,64,1,0,0,0,63,61,1,0,0,0,64,72,3,18,9,0,65,71,3,18,9,0,66,71,
        3,12,6,0,67,68,3,14,7,0,68,69,5,2,0,0,69,71,1,0,0,0,70,65,1,0,0,
        0,70,66,1,0,0,0,70,67,1,0,0,0,71,74,1,0,0,0,72,70,1,0,0,0,72,73,
        1,0,0,0,73,75,1,0,0,0,74,72,1,0,0,0,75,76,5,0,0,1,76,1,1,0,0,0,77,
        79,3,44,22,0,78,80,5,2,0,0,79,78,1,0,0,0,79,80,1,0,0,0,80,81,1,0,
        0,0,81,82,5,0,0,1,82,3,1,0,0,0,83,84,3,40,20,0,84,85,5,0,0,1,85,
        5,1,0,0,0,86,87,5,40,0,0,87,88,5,3,0,0,88,89,5,1,0,0,89,92,5,33,
        0,0,90,91,5,30,0,0,91,93,5,33,0,0,92,90,1,0,0,0,92,93,1,0,0,0,93,
        94,1,0,0,0,94,95,5,2,0,0,95,7,1,0,0,0,96,97,5,41,0,0,97,98,7,0,0,
        0,98,99,3,44,22,0,99,100,5,2,0,0,100,9,1,0,0,0,101,102,5,42,0,0,
        102,103,5,1,0,0,103,104,5,33,0,0,104,105,5,2,0,0,105,11,1,0,0,0,
        106,108,5,44,0,0,107,109,5,45,0,0,108,107,1,0,0,0,108,109,1,0,0,
        0,109,110,1,0,0,0,110,115,3,16,8,0,111,112,5,5,0,0,112,114,3,16,
        8,0,113,111,1,0,0,0,114,117,1,0,0,0,115,113,1,0,0,0,115,116,1,0,
        0,0,116,118,1,0,0,0,117,115,1,0,0,0,118,119,5,2,0,0,119,13,1,0,0,
        0,120,124,5,45,0,0,121,123,3,38,19,0,122,121,1,0,0,0,123,126,1,0,
        0,0,124,122,1,0,0,0,124,125,1,0,0,0,125,127,1,0,0,0,126,124,1,0,
        0,0,127,132,3,16,8,0,128,129,5,5,0,0,129,131,3,16,8,0,130,128,1,
        0,0,0,131,134,1,0,0,0,132,130,1,0,0,0,132,133,1,0,0,0,133,15,1,0,
        0,0,134,132,1,0,0,0,135,139,5,33,0,0,136,138,3,38,19,0,137,136,1,
        0,0,0,138,141,1,0,0,0,139,137,1,0,0,0,139,140,1,0,0,0,140,144,1,
        0,0,0,141,139,1,0,0,0,142,143,5,4,0,0,143,145,3,32,16,0,144,142,
        1,0,0,0,144,145,1,0,0,0,145,17,1,0,0,0,146,148,5,46,0,0,147,146,
        1,0,0,0,147,148,1,0,0,0,148,149,1,0,0,0,149,150,5,33,0,0,150,159,
        5,6,0,0,151,156,3,20,10,0,152,153,5,5,0,0,153,155,3,20,10,0,154,
        152,1,0,0,0,155,158,1,0,0,0,156,154,1,0,0,0,156,157,1,0,0,0,157,
        160,1,0,0,0,158,156,1,0,0,0,159,151,1,0,0,0,159,160,1,0,0,0,160,
        161,1,0,0,0,161,162,5,7,0,0,162,164,3,22,11,0,163,165,5,2,0,0,164,
        163,1,0,0,0,164,165,1,0,0,0,165,19,1,0,0,0,166,170,5,45,0,0,167,
        169,3,38,19,0,168,167,1,0,0,0,169,172,1,0,0,0,170,168,1,0,0,0,170,
        171,1,0,0,0,171,174,1,0,0,0,172,170,1,0,0,0,173,175,5,30,0,0,174,
        173,1,0,0,0,174,175,1,0,0,0,175,176,1,0,0,0,176,180,5,33,0,0,177,
        179,3,38,19,0,178,177,1,0,0,0,179,182,1,0,0,0,180,178,1,0,0,0,180,
        181,1,0,0,0,181,21,1,0,0,0,182,180,1,0,0,0,183,188,5,8,0,0,184,187,
        3,24,12,0,185,187,5,2,0,0,186,184,1,0,0,0,186,185,1,0,0,0,187,190,
        1,0,0,0,188,186,1,0,0,0,188,189,1,0,0,0,189,191,1,0,0,0,190,188,
        1,0,0,0,191,192,5,9,0,0,192,23,1,0,0,0,193,194,3,26,13,0,194,195,
        5,2,0,0,195,248,1,0,0,0,196,197,3,14,7,0,197,198,5,2,0,0,198,248,
        1,0,0,0,199,200,5,3,0,0,200,201,5,33,0,0,201,202,3,36,18,0,202,203,
        5,2,0,0,203,248,1,0,0,0,204,205,5,10,0,0,205,206,3,32,16,0,206,207,
        5,2,0,0,207,248,1,0,0,0,208,209,5,11,0,0,209,214,3,30,15,0,210,211,
        5,52,0,0,211,213,3,30,15,0,212,210,1,0,0,0,213,216,1,0,0,0,214,212,
        1,0,0,0,214,215,1,0,0,0,215,219,1,0,0,0,216,214,1,0,0,0,217,218,
        5,12,0,0,218,220,3,24,12,0,219,217,1,0,0,0,219,220,1,0,0,0,220,248,
        1,0,0,0,221,222,5,13,0,0,222,248,3,30,15,0,223,224,5,47,0,0,224,
        227,5,6,0,0,225,228,3,14,7,0,226,228,3,28,14,0,227,225,1,0,0,0,227,
        226,1,0,0,0,227,228,1,0,0,0,228,229,1,0,0,0,229,231,5,2,0,0,230,
        232,3,40,20,0,231,230,1,0,0,0,231,232,1,0,0,0,232,233,1,0,0,0,233,
        235,5,2,0,0,234,236,3,28,14,0,235,234,1,0,0,0,235,236,1,0,0,0,236,
        237,1,0,0,0,237,238,5,7,0,0,238,248,3,24,12,0,239,241,5,48,0,0,240,
        242,3,32,16,0,241,240,1,0,0,0,241,242,1,0,0,0,242,243,1,0,0,0,243,
        248,5,2,0,0,244,245,5,49,0,0,245,248,5,2,0,0,246,248,3,22,11,0,247,
        193,1,0,0,0,247,196,1,0,0,0,247,199,1,0,0,0,247,204,1,0,0,0,247,
        208,1,0,0,0,247,221,1,0,0,0,247,223,1,0,0,0,247,239,1,0,0,0,247,
        244,1,0,0,0,247,246,1,0,0,0,248,25,1,0,0,0,249,262,5,33,0,0,250,
        263,3,36,18,0,251,253,3,38,19,0,252,251,1,0,0,0,253,256,1,0,0,0,
        254,252,1,0,0,0,254,255,1,0,0,0,255,260,1,0,0,0,256,254,1,0,0,0,
        257,258,7,1,0,0,258,261,3,32,16,0,259,261,5,53,0,0,260,257,1,0,0,
        0,260,259,1,0,0,0,261,263,1,0,0,0,262,250,1,0,0,0,262,254,1,0,0,
        0,263,273,1,0,0,0,264,265,5,53,0,0,265,269,5,33,0,0,266,268,3,38,
        19,0,267,266,1,0,0,0,268,271,1,0,0,0,269,267,1,0,0,0,269,270,1,0,
        0,0,270,273,1,0,0,0,271,269,1,0,0,0,272,249,1,0,0,0,272,264,1,0,
        0,0,273,27,1,0,0,0,274,279,3,26,13,0,275,276,5,5,0,0,276,278,3,26,
        13,0,277,275,1,0,0,0,278,281,1,0,0,0,279,277,1,0,0,0,279,280,1,0,
        0,0,280,29,1,0,0,0,281,279,1,0,0,0,282,283,5,6,0,0,283,284,3,40,
        20,0,284,285,5,7,0,0,285,286,3,24,12,0,286,31,1,0,0,0,287,294,3,
        40,20,0,288,290,3,34,17,0,289,291,3,40,20,0,290,289,1,0,0,0,290,
        291,1,0,0,0,291,293,1,0,0,0,292,288,1,0,0,0,293,296,1,0,0,0,294,
        292,1,0,0,0,294,295,1,0,0,0,295,33,1,0,0,0,296,294,1,0,0,0,297,298,
        5,8,0,0,298,301,3,40,20,0,299,300,5,1,0,0,300,302,3,40,20,0,301,
        299,1,0,0,0,301,302,1,0,0,0,302,303,1,0,0,0,303,304,5,9,0,0,304,
        35,1,0,0,0,305,320,5,6,0,0,306,308,5,30,0,0,307,306,1,0,0,0,307,
        308,1,0,0,0,308,309,1,0,0,0,309,317,3,32,16,0,310,312,5,5,0,0,311,
        313,5,30,0,0,312,311,1,0,0,0,312,313,1,0,0,0,313,314,1,0,0,0,314,
        316,3,32,16,0,315,310,1,0,0,0,316,319,1,0,0,0,317,315,1,0,0,0,317,
        318,1,0,0,0,318,321,1,0,0,0,319,317,1,0,0,0,320,307,1,0,0,0,320,
        321,1,0,0,0,321,322,1,0,0,0,322,323,5,7,0,0,323,37,1,0,0,0,324,325,
        5,14,0,0,325,326,3,40,20,0,326,327,5,15,0,0,327,39,1,0,0,0,328,344,
        3,42,21,0,329,340,5,27,0,0,330,340,5,28,0,0,331,340,5,29,0,0,332,
        340,5,25,0,0,333,340,5,23,0,0,334,340,5,24,0,0,335,336,5,16,0,0,
        336,337,3,40,20,0,337,338,5,1,0,0,338,340,1,0,0,0,339,329,1,0,0,
        0,339,330,1,0,0,0,339,331,1,0,0,0,339,332,1,0,0,0,339,333,1,0,0,
        0,339,334,1,0,0,0,339,335,1,0,0,0,340,341,1,0,0,0,341,343,3,42,21,
        0,342,339,1,0,0,0,343,346,1,0,0,0,344,342,1,0,0,0,344,345,1,0,0,
        0,345,41,1,0,0,0,346,344,1,0,0,0,347,349,7,2,0,0,348,347,1,0,0,0,
        349,352,1,0,0,0,350,348,1,0,0,0,350,351,1,0,0,0,351,385,1,0,0,0,
        352,350,1,0,0,0,353,386,5,32,0,0,354,386,5,31,0,0,355,386,5,19,0,
        0,356,363,5,33,0,0,357,359,3,38,19,0,358,357,1,0,0,0,359,360,1,0,
        0,0,360,358,1,0,0,0,360,361,1,0,0,0,361,364,1,0,0,0,362,364,3,36,
        18,0,363,358,1,0,0,0,363,362,1,0,0,0,363,364,1,0,0,0,364,386,1,0,
        0,0,365,366,5,3,0,0,366,367,5,33,0,0,367,386,3,36,18,0,368,369,5,
        6,0,0,369,370,3,32,16,0,370,371,5,7,0,0,371,386,1,0,0,0,372,373,
        5,14,0,0,373,380,3,40,20,0,374,376,5,5,0,0,375,377,3,40,20,0,376,
        375,1,0,0,0,376,377,1,0,0,0,377,379,1,0,0,0,378,374,1,0,0,0,379,
        382,1,0,0,0,380,378,1,0,0,0,380,381,1,0,0,0,381,383,1,0,0,0,382,
        380,1,0,0,0,383,384,5,15,0,0,384,386,1,0,0,0,385,353,1,0,0,0,385,
        354,1,0,0,0,385,355,1,0,0,0,385,356,1,0,0,0,385,365,1,0,0,0,385,
        368,1,0,0,0,385,372,1,0,0,0,386,43,1,0,0,0,387,392,3,46,23,0,388,
        389,7,3,0,0,389,391,3,46,23,0,390,388,1,0,0,0,391,394,1,0,0,0,392,
        390,1,0,0,0,392,393,1,0,0,0,393,45,1,0,0,0,394,392,1,0,0,0,395,397,
        7,4,0,0,396,395,1,0,0,0,397,400,1,0,0,0,398,396,1,0,0,0,398,399,
        1,0,0,0,399,419,1,0,0,0,400,398,1,0,0,0,401,420,5,32,0,0,402,420,
        5,31,0,0,403,420,5,19,0,0,404,420,5,34,0,0,405,412,5,33,0,0,406,
        408,3,38,19,0,407,406,1,0,0,0,408,409,1,0,0,0,409,407,1,0,0,0,409,
        410,1,0,0,0,410,413,1,0,0,0,411,413,3,36,18,0,412,407,1,0,0,0,412,
        411,1,0,0,0,412,413,1,0,0,0,413,420,1,0,0,0,414,420,3,48,24,0,415,
        416,5,6,0,0,416,417,3,44,22,0,417,418,5,7,0,0,418,420,1,0,0,0,419,
        401,1,0,0,0,419,402,1,0,0,0,419,403,1,0,0,0,419,404,1,0,0,0,419,
        405,1,0,0,0,419,414,1,0,0,0,419,415,1,0,0,0,420,47,1,0,0,0,421,423,
        5,14,0,0,422,424,7,5,0,0,423,422,1,0,0,0,423,424,1,0,0,0,424,425,
        1,0,0,0,425,426,5,17,0,0,426,427,3,40,20,0,427,428,5,15,0,0,428,
        49,1,0,0,0,55,59,61,70,72,79,92,108,115,124,132,139,144,147,156,
        159,164,170,174,180,186,188,214,219,227,231,235,241,247,254,260,
        262,269,272,279,290,294,301,307,312,317,320,339,344,350,360,363,
        376,380,385,392,398,409,412,419,423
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

        def function(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.FunctionContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.FunctionContext,i)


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

            self.state = 64
            self.function()
            self.state = 72
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while (((_la) & ~0x3f) == 0 and ((1 << _la) & 123153892245504) != 0):
                self.state = 70
                self._errHandler.sync(self)
                token = self._input.LA(1)
                if token in [33, 46]:
                    self.state = 65
                    self.function()
                    pass
                elif token in [44]:
                    self.state = 66
                    self.constants()
                    pass
                elif token in [45]:
                    self.state = 67
                    self.declaration()
                    self.state = 68
                    self.match(MiniProbParser.T__1)
                    pass
                else:
                    raise NoViableAltException(self)

                self.state = 74
                self._errHandler.sync(self)
                _la = self._input.LA(1)

            self.state = 75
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
            self.state = 77
            self.formula()
            self.state = 79
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==2:
                self.state = 78
                self.match(MiniProbParser.T__1)


            self.state = 81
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
            self.state = 83
            self.expression()
            self.state = 84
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
            self.state = 86
            self.match(MiniProbParser.PROBABILISTIC)
            self.state = 87
            self.match(MiniProbParser.T__2)
            self.state = 88
            self.match(MiniProbParser.T__0)
            self.state = 89
            self.match(MiniProbParser.ID)
            self.state = 92
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==30:
                self.state = 90
                self.match(MiniProbParser.AMPERSAND)
                self.state = 91
                self.match(MiniProbParser.ID)


            self.state = 94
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
            self.state = 96
            self.match(MiniProbParser.FORMULA)
            self.state = 97
            _la = self._input.LA(1)
            if not(_la==1 or _la==4):
                self._errHandler.recoverInline(self)
            else:
                self._errHandler.reportMatch(self)
                self.consume()
            self.state = 98
            self.formula()
            self.state = 99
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
            self.state = 101
            self.match(MiniProbParser.ARITHMETIC)
            self.state = 102
            self.match(MiniProbParser.T__0)
            self.state = 103
            self.match(MiniProbParser.ID)
            self.state = 104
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
            self.state = 106
            self.match(MiniProbParser.CONST)
            self.state = 108
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==45:
                self.state = 107
                self.match(MiniProbParser.TYPE)


            self.state = 110
            self.declarator()
            self.state = 115
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while _la==5:
                self.state = 111
                self.match(MiniProbParser.T__4)
                self.state = 112
                self.declarator()
                self.state = 117
                self._errHandler.sync(self)
                _la = self._input.LA(1)

            self.state = 118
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
            self.state = 120
            self.match(MiniProbParser.TYPE)
            self.state = 124
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while _la==14:
                self.state = 121
                self.subscript()
                self.state = 126
                self._errHandler.sync(self)
                _la = self._input.LA(1)

            self.state = 127
            self.declarator()
            self.state = 132
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while _la==5:
                self.state = 128
                self.match(MiniProbParser.T__4)
                self.state = 129
                self.declarator()
                self.state = 134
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
            self.state = 135
            self.match(MiniProbParser.ID)
            self.state = 139
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while _la==14:
                self.state = 136
                self.subscript()
                self.state = 141
                self._errHandler.sync(self)
                _la = self._input.LA(1)

            self.state = 144
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==4:
                self.state = 142
                self.match(MiniProbParser.T__3)
                self.state = 143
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
            self.state = 147
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==46:
                self.state = 146
                self.match(MiniProbParser.RESULT_TYPE)


            self.state = 149
            self.match(MiniProbParser.ID)
            self.state = 150
            self.match(MiniProbParser.T__5)
            self.state = 159
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==45:
                self.state = 151
                self.parameter()
                self.state = 156
                self._errHandler.sync(self)
                _la = self._input.LA(1)
                while _la==5:
                    self.state = 152
                    self.match(MiniProbParser.T__4)
                    self.state = 153
                    self.parameter()
                    self.state = 158
                    self._errHandler.sync(self)
                    _la = self._input.LA(1)



            self.state = 161
            self.match(MiniProbParser.T__6)
            self.state = 162
            self.block()
            self.state = 164
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==2:
                self.state = 163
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
            self.state = 166
            self.match(MiniProbParser.TYPE)
            self.state = 170
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while _la==14:
                self.state = 167
                self.subscript()
                self.state = 172
                self._errHandler.sync(self)
                _la = self._input.LA(1)

            self.state = 174
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==30:
                self.state = 173
                self.match(MiniProbParser.AMPERSAND)


            self.state = 176
            self.match(MiniProbParser.ID)
            self.state = 180
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while _la==14:
                self.state = 177
                self.subscript()
                self.state = 182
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
            self.state = 183
            self.match(MiniProbParser.T__7)
            self.state = 188
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while (((_la) & ~0x3f) == 0 and ((1 << _la) & 10027554635263244) != 0):
                self.state = 186
                self._errHandler.sync(self)
                token = self._input.LA(1)
                if token in [3, 8, 10, 11, 13, 33, 45, 47, 48, 49, 53]:
                    self.state = 184
                    self.statement()
                    pass
                elif token in [2]:
                    self.state = 185
                    self.match(MiniProbParser.T__1)
                    pass
                else:
                    raise NoViableAltException(self)

                self.state = 190
                self._errHandler.sync(self)
                _la = self._input.LA(1)

            self.state = 191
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
            self.state = 247
            self._errHandler.sync(self)
            token = self._input.LA(1)
            if token in [33, 53]:
                localctx = MiniProbParser.SimpleContext(self, localctx)
                self.enterOuterAlt(localctx, 1)
                self.state = 193
                self.action()
                self.state = 194
                self.match(MiniProbParser.T__1)
                pass
            elif token in [45]:
                localctx = MiniProbParser.DeclareContext(self, localctx)
                self.enterOuterAlt(localctx, 2)
                self.state = 196
                self.declaration()
                self.state = 197
                self.match(MiniProbParser.T__1)
                pass
            elif token in [3]:
                localctx = MiniProbParser.QueryContext(self, localctx)
                self.enterOuterAlt(localctx, 3)
                self.state = 199
                self.match(MiniProbParser.T__2)
                self.state = 200
                self.match(MiniProbParser.ID)
                self.state = 201
                self.arguments()
                self.state = 202
                self.match(MiniProbParser.T__1)
                pass
            elif token in [10]:
                localctx = MiniProbParser.ObserveContext(self, localctx)
                self.enterOuterAlt(localctx, 4)
                self.state = 204
                self.match(MiniProbParser.T__9)
                self.state = 205
                self.value()
                self.state = 206
                self.match(MiniProbParser.T__1)
                pass
            elif token in [11]:
                localctx = MiniProbParser.ConditionalContext(self, localctx)
                self.enterOuterAlt(localctx, 5)
                self.state = 208
                self.match(MiniProbParser.T__10)
                self.state = 209
                self.guarded()
                self.state = 214
                self._errHandler.sync(self)
                _alt = self._interp.adaptivePredict(self._input,21,self._ctx)
                while _alt!=2 and _alt!=ATN.INVALID_ALT_NUMBER:
                    if _alt==1:
                        self.state = 210
                        self.match(MiniProbParser.ELSE_IF)
                        self.state = 211
                        self.guarded() 
                    self.state = 216
                    self._errHandler.sync(self)
                    _alt = self._interp.adaptivePredict(self._input,21,self._ctx)

                self.state = 219
                self._errHandler.sync(self)
                la_ = self._interp.adaptivePredict(self._input,22,self._ctx)
                if la_ == 1:
                    self.state = 217
                    self.match(MiniProbParser.T__11)
                    self.state = 218
                    self.statement()


                pass
            elif token in [13]:
                localctx = MiniProbParser.LoopContext(self, localctx)
                self.enterOuterAlt(localctx, 6)
                self.state = 221
                self.match(MiniProbParser.T__12)
                self.state = 222
                self.guarded()
                pass
            elif token in [47]:
                localctx = MiniProbParser.CountingContext(self, localctx)
                self.enterOuterAlt(localctx, 7)
                self.state = 223
                self.match(MiniProbParser.FOR)
                self.state = 224
                self.match(MiniProbParser.T__5)
                self.state = 227
                self._errHandler.sync(self)
                token = self._input.LA(1)
                if token in [45]:
                    self.state = 225
                    self.declaration()
                    pass
                elif token in [33, 53]:
                    self.state = 226
                    self.actions()
                    pass
                elif token in [2]:
                    pass
                else:
                    pass
                self.state = 229
                self.match(MiniProbParser.T__1)
                self.state = 231
                self._errHandler.sync(self)
                _la = self._input.LA(1)
                if (((_la) & ~0x3f) == 0 and ((1 << _la) & 15842426952) != 0):
                    self.state = 230
                    self.expression()


                self.state = 233
                self.match(MiniProbParser.T__1)
                self.state = 235
                self._errHandler.sync(self)
                _la = self._input.LA(1)
                if _la==33 or _la==53:
                    self.state = 234
                    self.actions()


                self.state = 237
                self.match(MiniProbParser.T__6)
                self.state = 238
                self.statement()
                pass
            elif token in [48]:
                localctx = MiniProbParser.LeaveContext(self, localctx)
                self.enterOuterAlt(localctx, 8)
                self.state = 239
                self.match(MiniProbParser.RETURN)
                self.state = 241
                self._errHandler.sync(self)
                _la = self._input.LA(1)
                if (((_la) & ~0x3f) == 0 and ((1 << _la) & 15842426952) != 0):
                    self.state = 240
                    self.value()


                self.state = 243
                self.match(MiniProbParser.T__1)
                pass
            elif token in [49]:
                localctx = MiniProbParser.JumpContext(self, localctx)
                self.enterOuterAlt(localctx, 9)
                self.state = 244
                self.match(MiniProbParser.JUMP)
                self.state = 245
                self.match(MiniProbParser.T__1)
                pass
            elif token in [8]:
                localctx = MiniProbParser.NestedContext(self, localctx)
                self.enterOuterAlt(localctx, 10)
                self.state = 246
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
            self.state = 272
            self._errHandler.sync(self)
            token = self._input.LA(1)
            if token in [33]:
                self.enterOuterAlt(localctx, 1)
                self.state = 249
                self.match(MiniProbParser.ID)
                self.state = 262
                self._errHandler.sync(self)
                token = self._input.LA(1)
                if token in [6]:
                    self.state = 250
                    self.arguments()
                    pass
                elif token in [4, 14, 26, 53]:
                    self.state = 254
                    self._errHandler.sync(self)
                    _la = self._input.LA(1)
                    while _la==14:
                        self.state = 251
                        self.subscript()
                        self.state = 256
                        self._errHandler.sync(self)
                        _la = self._input.LA(1)

                    self.state = 260
                    self._errHandler.sync(self)
                    token = self._input.LA(1)
                    if token in [4, 26]:
                        self.state = 257
                        _la = self._input.LA(1)
                        if not(_la==4 or _la==26):
                            self._errHandler.recoverInline(self)
                        else:
                            self._errHandler.reportMatch(self)
                            self.consume()
                        self.state = 258
                        self.value()
                        pass
                    elif token in [53]:
                        self.state = 259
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
                self.state = 264
                self.match(MiniProbParser.STEP)
                self.state = 265
                self.match(MiniProbParser.ID)
                self.state = 269
                self._errHandler.sync(self)
                _la = self._input.LA(1)
                while _la==14:
                    self.state = 266
                    self.subscript()
                    self.state = 271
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
            self.state = 274
            self.action()
            self.state = 279
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while _la==5:
                self.state = 275
                self.match(MiniProbParser.T__4)
                self.state = 276
                self.action()
                self.state = 281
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
            self.state = 282
            self.match(MiniProbParser.T__5)
            self.state = 283
            self.expression()
            self.state = 284
            self.match(MiniProbParser.T__6)
            self.state = 285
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
            self.state = 287
            self.expression()
            self.state = 294
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while _la==8:
                self.state = 288
                self.probability()
                self.state = 290
                self._errHandler.sync(self)
                _la = self._input.LA(1)
                if (((_la) & ~0x3f) == 0 and ((1 << _la) & 15842426952) != 0):
                    self.state = 289
                    self.expression()


                self.state = 296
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
            self.state = 297
            self.match(MiniProbParser.T__7)
            self.state = 298
            self.expression()
            self.state = 301
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==1:
                self.state = 299
                self.match(MiniProbParser.T__0)
                self.state = 300
                self.expression()


            self.state = 303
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
            self.state = 305
            self.match(MiniProbParser.T__5)
            self.state = 320
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if (((_la) & ~0x3f) == 0 and ((1 << _la) & 16916168776) != 0):
                self.state = 307
                self._errHandler.sync(self)
                _la = self._input.LA(1)
                if _la==30:
                    self.state = 306
                    self.match(MiniProbParser.AMPERSAND)


                self.state = 309
                self.value()
                self.state = 317
                self._errHandler.sync(self)
                _la = self._input.LA(1)
                while _la==5:
                    self.state = 310
                    self.match(MiniProbParser.T__4)
                    self.state = 312
                    self._errHandler.sync(self)
                    _la = self._input.LA(1)
                    if _la==30:
                        self.state = 311
                        self.match(MiniProbParser.AMPERSAND)


                    self.state = 314
                    self.value()
                    self.state = 319
                    self._errHandler.sync(self)
                    _la = self._input.LA(1)



            self.state = 322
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
            self.state = 324
            self.match(MiniProbParser.T__13)
            self.state = 325
            self.expression()
            self.state = 326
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
            self.state = 328
            self.operand()
            self.state = 344
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while (((_la) & ~0x3f) == 0 and ((1 << _la) & 998309888) != 0):
                self.state = 339
                self._errHandler.sync(self)
                token = self._input.LA(1)
                if token in [27]:
                    self.state = 329
                    self.match(MiniProbParser.PRODUCT)
                    pass
                elif token in [28]:
                    self.state = 330
                    self.match(MiniProbParser.PLUS)
                    pass
                elif token in [29]:
                    self.state = 331
                    self.match(MiniProbParser.MINUS)
                    pass
                elif token in [25]:
                    self.state = 332
                    self.match(MiniProbParser.COMPARISON)
                    pass
                elif token in [23]:
                    self.state = 333
                    self.match(MiniProbParser.AND)
                    pass
                elif token in [24]:
                    self.state = 334
                    self.match(MiniProbParser.OR)
                    pass
                elif token in [16]:
                    self.state = 335
                    self.match(MiniProbParser.T__15)
                    self.state = 336
                    self.expression()
                    self.state = 337
                    self.match(MiniProbParser.T__0)
                    pass
                else:
                    raise NoViableAltException(self)

                self.state = 341
                self.operand()
                self.state = 346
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
            self.state = 350
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while (((_la) & ~0x3f) == 0 and ((1 << _la) & 809500672) != 0):
                self.state = 347
                _la = self._input.LA(1)
                if not((((_la) & ~0x3f) == 0 and ((1 << _la) & 809500672) != 0)):
                    self._errHandler.recoverInline(self)
                else:
                    self._errHandler.reportMatch(self)
                    self.consume()
                self.state = 352
                self._errHandler.sync(self)
                _la = self._input.LA(1)

            self.state = 385
            self._errHandler.sync(self)
            token = self._input.LA(1)
            if token in [32]:
                self.state = 353
                self.match(MiniProbParser.INTEGER)
                pass
            elif token in [31]:
                self.state = 354
                self.match(MiniProbParser.DECIMAL)
                pass
            elif token in [19]:
                self.state = 355
                self.match(MiniProbParser.BOOLEAN)
                pass
            elif token in [33]:
                self.state = 356
                self.match(MiniProbParser.ID)
                self.state = 363
                self._errHandler.sync(self)
                token = self._input.LA(1)
                if token in [14]:
                    self.state = 358 
                    self._errHandler.sync(self)
                    _la = self._input.LA(1)
                    while True:
                        self.state = 357
                        self.subscript()
                        self.state = 360 
                        self._errHandler.sync(self)
                        _la = self._input.LA(1)
                        if not (_la==14):
                            break

                    pass
                elif token in [6]:
                    self.state = 362
                    self.arguments()
                    pass
                elif token in [-1, 1, 2, 5, 7, 8, 9, 15, 16, 23, 24, 25, 27, 28, 29]:
                    pass
                else:
                    pass
                pass
            elif token in [3]:
                self.state = 365
                self.match(MiniProbParser.T__2)
                self.state = 366
                self.match(MiniProbParser.ID)
                self.state = 367
                self.arguments()
                pass
            elif token in [6]:
                self.state = 368
                self.match(MiniProbParser.T__5)
                self.state = 369
                self.value()
                self.state = 370
                self.match(MiniProbParser.T__6)
                pass
            elif token in [14]:
                self.state = 372
                self.match(MiniProbParser.T__13)
                self.state = 373
                self.expression()
                self.state = 380
                self._errHandler.sync(self)
                _la = self._input.LA(1)
                while _la==5:
                    self.state = 374
                    self.match(MiniProbParser.T__4)
                    self.state = 376
                    self._errHandler.sync(self)
                    _la = self._input.LA(1)
                    if (((_la) & ~0x3f) == 0 and ((1 << _la) & 15842426952) != 0):
                        self.state = 375
                        self.expression()


                    self.state = 382
                    self._errHandler.sync(self)
                    _la = self._input.LA(1)

                self.state = 383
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
            self.state = 387
            self.formulaOperand()
            self.state = 392
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while (((_la) & ~0x3f) == 0 and ((1 << _la) & 2251800814026752) != 0):
                self.state = 388
                _la = self._input.LA(1)
                if not((((_la) & ~0x3f) == 0 and ((1 << _la) & 2251800814026752) != 0)):
                    self._errHandler.recoverInline(self)
                else:
                    self._errHandler.reportMatch(self)
                    self.consume()
                self.state = 389
                self.formulaOperand()
                self.state = 394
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
            self.state = 398
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while (((_la) & ~0x3f) == 0 and ((1 << _la) & 1125900717391872) != 0):
                self.state = 395
                _la = self._input.LA(1)
                if not((((_la) & ~0x3f) == 0 and ((1 << _la) & 1125900717391872) != 0)):
                    self._errHandler.recoverInline(self)
                else:
                    self._errHandler.reportMatch(self)
                    self.consume()
                self.state = 400
                self._errHandler.sync(self)
                _la = self._input.LA(1)

            self.state = 419
            self._errHandler.sync(self)
            token = self._input.LA(1)
            if token in [32]:
                self.state = 401
                self.match(MiniProbParser.INTEGER)
                pass
            elif token in [31]:
                self.state = 402
                self.match(MiniProbParser.DECIMAL)
                pass
            elif token in [19]:
                self.state = 403
                self.match(MiniProbParser.BOOLEAN)
                pass
            elif token in [34]:
                self.state = 404
                self.match(MiniProbParser.STRING)
                pass
            elif token in [33]:
                self.state = 405
                self.match(MiniProbParser.ID)
                self.state = 412
                self._errHandler.sync(self)
                token = self._input.LA(1)
                if token in [14]:
                    self.state = 407 
                    self._errHandler.sync(self)
                    _la = self._input.LA(1)
                    while True:
                        self.state = 406
                        self.subscript()
                        self.state = 409 
                        self._errHandler.sync(self)
                        _la = self._input.LA(1)
                        if not (_la==14):
                            break

                    pass
                elif token in [6]:
                    self.state = 411
                    self.arguments()
                    pass
                elif token in [-1, 2, 7, 21, 23, 24, 25, 27, 28, 29, 51]:
                    pass
                else:
                    pass
                pass
            elif token in [14]:
                self.state = 414
                self.scoped()
                pass
            elif token in [6]:
                self.state = 415
                self.match(MiniProbParser.T__5)
                self.state = 416
                self.formula()
                self.state = 417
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
            self.state = 421
            self.match(MiniProbParser.T__13)
            self.state = 423
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==33 or _la==34:
                self.state = 422
                _la = self._input.LA(1)
                if not(_la==33 or _la==34):
                    self._errHandler.recoverInline(self)
                else:
                    self._errHandler.reportMatch(self)
                    self.consume()


            self.state = 425
            self.match(MiniProbParser.T__16)
            self.state = 426
            self.expression()
            self.state = 427
            self.match(MiniProbParser.T__14)
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx





