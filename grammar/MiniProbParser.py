# Generated from MiniProb.g4 by ANTLR 4.13.2
# encoding: utf-8
from antlr4 import *
from io import StringIO
import sys
if sys.version_info[1] > 5:
	from typing import TextIO
else:
	from typing.io import TextIO

def serializedATN():
    return [
        4,1,43,298,2,0,7,0,2,1,7,1,2,2,7,2,2,3,7,3,2,4,7,4,2,5,7,5,2,6,7,
        6,2,7,7,7,2,8,7,8,2,9,7,9,2,10,7,10,2,11,7,11,2,12,7,12,2,13,7,13,
        2,14,7,14,2,15,7,15,2,16,7,16,2,17,7,17,2,18,7,18,2,19,7,19,2,20,
        7,20,2,21,7,21,1,0,1,0,5,0,47,8,0,10,0,12,0,50,9,0,1,0,1,0,3,0,54,
        8,0,1,0,5,0,57,8,0,10,0,12,0,60,9,0,1,0,4,0,63,8,0,11,0,12,0,64,
        1,0,1,0,1,1,1,1,3,1,71,8,1,1,1,1,1,1,2,1,2,1,2,1,3,1,3,1,3,1,3,1,
        3,1,3,3,3,84,8,3,1,3,1,3,1,4,1,4,1,4,1,4,1,4,1,5,1,5,1,5,1,5,5,5,
        97,8,5,10,5,12,5,100,9,5,1,5,1,5,1,6,1,6,1,6,1,6,3,6,108,8,6,1,7,
        1,7,1,7,1,7,1,7,5,7,115,8,7,10,7,12,7,118,9,7,3,7,120,8,7,1,7,1,
        7,1,7,3,7,125,8,7,1,8,1,8,3,8,129,8,8,1,8,1,8,1,9,1,9,1,9,5,9,136,
        8,9,10,9,12,9,139,9,9,1,9,1,9,1,10,1,10,3,10,145,8,10,1,10,1,10,
        1,10,1,10,1,10,5,10,152,8,10,10,10,12,10,155,9,10,1,10,3,10,158,
        8,10,1,10,1,10,1,10,1,10,1,10,1,10,1,10,1,10,1,10,1,10,1,10,1,10,
        1,10,1,10,1,10,1,10,5,10,176,8,10,10,10,12,10,179,9,10,1,10,1,10,
        3,10,183,8,10,1,10,3,10,186,8,10,1,10,1,10,1,10,3,10,191,8,10,3,
        10,193,8,10,1,11,1,11,1,11,1,11,1,11,1,12,1,12,1,12,1,12,3,12,204,
        8,12,1,12,1,12,1,13,1,13,1,13,1,13,5,13,212,8,13,10,13,12,13,215,
        9,13,3,13,217,8,13,1,13,1,13,1,14,3,14,222,8,14,1,14,1,14,1,15,1,
        15,1,15,1,15,1,16,1,16,1,16,5,16,233,8,16,10,16,12,16,236,9,16,1,
        17,5,17,239,8,17,10,17,12,17,242,9,17,1,17,1,17,1,17,1,17,1,17,1,
        17,3,17,250,8,17,1,17,1,17,1,17,1,17,3,17,256,8,17,1,18,1,18,1,19,
        1,19,1,19,5,19,263,8,19,10,19,12,19,266,9,19,1,20,5,20,269,8,20,
        10,20,12,20,272,9,20,1,20,1,20,1,20,1,20,1,20,1,20,3,20,280,8,20,
        1,20,1,20,1,20,1,20,1,20,3,20,287,8,20,1,21,1,21,1,21,3,21,292,8,
        21,1,21,1,21,1,21,1,21,1,21,0,0,22,0,2,4,6,8,10,12,14,16,18,20,22,
        24,26,28,30,32,34,36,38,40,42,0,7,2,0,1,1,4,4,1,0,28,33,2,0,27,27,
        32,33,3,0,18,21,23,24,37,37,3,0,24,24,26,26,28,33,4,0,23,23,25,25,
        27,27,32,33,2,0,21,21,37,37,324,0,48,1,0,0,0,2,68,1,0,0,0,4,74,1,
        0,0,0,6,77,1,0,0,0,8,87,1,0,0,0,10,92,1,0,0,0,12,103,1,0,0,0,14,
        109,1,0,0,0,16,126,1,0,0,0,18,132,1,0,0,0,20,192,1,0,0,0,22,194,
        1,0,0,0,24,199,1,0,0,0,26,207,1,0,0,0,28,221,1,0,0,0,30,225,1,0,
        0,0,32,229,1,0,0,0,34,240,1,0,0,0,36,257,1,0,0,0,38,259,1,0,0,0,
        40,270,1,0,0,0,42,288,1,0,0,0,44,47,3,6,3,0,45,47,3,8,4,0,46,44,
        1,0,0,0,46,45,1,0,0,0,47,50,1,0,0,0,48,46,1,0,0,0,48,49,1,0,0,0,
        49,53,1,0,0,0,50,48,1,0,0,0,51,52,5,20,0,0,52,54,5,1,0,0,53,51,1,
        0,0,0,53,54,1,0,0,0,54,58,1,0,0,0,55,57,3,10,5,0,56,55,1,0,0,0,57,
        60,1,0,0,0,58,56,1,0,0,0,58,59,1,0,0,0,59,62,1,0,0,0,60,58,1,0,0,
        0,61,63,3,14,7,0,62,61,1,0,0,0,63,64,1,0,0,0,64,62,1,0,0,0,64,65,
        1,0,0,0,65,66,1,0,0,0,66,67,5,0,0,1,67,1,1,0,0,0,68,70,3,38,19,0,
        69,71,5,2,0,0,70,69,1,0,0,0,70,71,1,0,0,0,71,72,1,0,0,0,72,73,5,
        0,0,1,73,3,1,0,0,0,74,75,3,32,16,0,75,76,5,0,0,1,76,5,1,0,0,0,77,
        78,5,18,0,0,78,79,5,3,0,0,79,80,5,1,0,0,80,83,5,37,0,0,81,82,5,34,
        0,0,82,84,5,37,0,0,83,81,1,0,0,0,83,84,1,0,0,0,84,85,1,0,0,0,85,
        86,5,2,0,0,86,7,1,0,0,0,87,88,5,19,0,0,88,89,7,0,0,0,89,90,3,38,
        19,0,90,91,5,2,0,0,91,9,1,0,0,0,92,93,3,12,6,0,93,98,3,36,18,0,94,
        95,5,5,0,0,95,97,3,36,18,0,96,94,1,0,0,0,97,100,1,0,0,0,98,96,1,
        0,0,0,98,99,1,0,0,0,99,101,1,0,0,0,100,98,1,0,0,0,101,102,5,2,0,
        0,102,11,1,0,0,0,103,107,5,21,0,0,104,105,5,6,0,0,105,106,5,36,0,
        0,106,108,5,7,0,0,107,104,1,0,0,0,107,108,1,0,0,0,108,13,1,0,0,0,
        109,110,3,36,18,0,110,119,5,8,0,0,111,116,3,16,8,0,112,113,5,5,0,
        0,113,115,3,16,8,0,114,112,1,0,0,0,115,118,1,0,0,0,116,114,1,0,0,
        0,116,117,1,0,0,0,117,120,1,0,0,0,118,116,1,0,0,0,119,111,1,0,0,
        0,119,120,1,0,0,0,120,121,1,0,0,0,121,122,5,9,0,0,122,124,3,18,9,
        0,123,125,5,2,0,0,124,123,1,0,0,0,124,125,1,0,0,0,125,15,1,0,0,0,
        126,128,3,12,6,0,127,129,5,34,0,0,128,127,1,0,0,0,128,129,1,0,0,
        0,129,130,1,0,0,0,130,131,3,36,18,0,131,17,1,0,0,0,132,137,5,10,
        0,0,133,136,3,10,5,0,134,136,3,20,10,0,135,133,1,0,0,0,135,134,1,
        0,0,0,136,139,1,0,0,0,137,135,1,0,0,0,137,138,1,0,0,0,138,140,1,
        0,0,0,139,137,1,0,0,0,140,141,5,11,0,0,141,19,1,0,0,0,142,157,3,
        36,18,0,143,145,3,30,15,0,144,143,1,0,0,0,144,145,1,0,0,0,145,146,
        1,0,0,0,146,147,5,4,0,0,147,153,3,32,16,0,148,149,3,24,12,0,149,
        150,3,32,16,0,150,152,1,0,0,0,151,148,1,0,0,0,152,155,1,0,0,0,153,
        151,1,0,0,0,153,154,1,0,0,0,154,158,1,0,0,0,155,153,1,0,0,0,156,
        158,3,26,13,0,157,144,1,0,0,0,157,156,1,0,0,0,158,159,1,0,0,0,159,
        160,5,2,0,0,160,193,1,0,0,0,161,162,5,3,0,0,162,163,3,36,18,0,163,
        164,3,26,13,0,164,165,5,2,0,0,165,193,1,0,0,0,166,167,5,12,0,0,167,
        168,3,32,16,0,168,169,5,2,0,0,169,193,1,0,0,0,170,171,5,13,0,0,171,
        177,3,22,11,0,172,173,5,14,0,0,173,174,5,13,0,0,174,176,3,22,11,
        0,175,172,1,0,0,0,176,179,1,0,0,0,177,175,1,0,0,0,177,178,1,0,0,
        0,178,182,1,0,0,0,179,177,1,0,0,0,180,181,5,14,0,0,181,183,3,18,
        9,0,182,180,1,0,0,0,182,183,1,0,0,0,183,185,1,0,0,0,184,186,5,2,
        0,0,185,184,1,0,0,0,185,186,1,0,0,0,186,193,1,0,0,0,187,188,5,15,
        0,0,188,190,3,22,11,0,189,191,5,2,0,0,190,189,1,0,0,0,190,191,1,
        0,0,0,191,193,1,0,0,0,192,142,1,0,0,0,192,161,1,0,0,0,192,166,1,
        0,0,0,192,170,1,0,0,0,192,187,1,0,0,0,193,21,1,0,0,0,194,195,5,8,
        0,0,195,196,3,32,16,0,196,197,5,9,0,0,197,198,3,18,9,0,198,23,1,
        0,0,0,199,200,5,10,0,0,200,203,3,32,16,0,201,202,5,1,0,0,202,204,
        3,32,16,0,203,201,1,0,0,0,203,204,1,0,0,0,204,205,1,0,0,0,205,206,
        5,11,0,0,206,25,1,0,0,0,207,216,5,8,0,0,208,213,3,28,14,0,209,210,
        5,5,0,0,210,212,3,28,14,0,211,209,1,0,0,0,212,215,1,0,0,0,213,211,
        1,0,0,0,213,214,1,0,0,0,214,217,1,0,0,0,215,213,1,0,0,0,216,208,
        1,0,0,0,216,217,1,0,0,0,217,218,1,0,0,0,218,219,5,9,0,0,219,27,1,
        0,0,0,220,222,5,34,0,0,221,220,1,0,0,0,221,222,1,0,0,0,222,223,1,
        0,0,0,223,224,3,32,16,0,224,29,1,0,0,0,225,226,5,6,0,0,226,227,3,
        32,16,0,227,228,5,7,0,0,228,31,1,0,0,0,229,234,3,34,17,0,230,231,
        7,1,0,0,231,233,3,34,17,0,232,230,1,0,0,0,233,236,1,0,0,0,234,232,
        1,0,0,0,234,235,1,0,0,0,235,33,1,0,0,0,236,234,1,0,0,0,237,239,7,
        2,0,0,238,237,1,0,0,0,239,242,1,0,0,0,240,238,1,0,0,0,240,241,1,
        0,0,0,241,255,1,0,0,0,242,240,1,0,0,0,243,256,5,36,0,0,244,256,5,
        35,0,0,245,256,5,22,0,0,246,249,3,36,18,0,247,250,3,30,15,0,248,
        250,3,26,13,0,249,247,1,0,0,0,249,248,1,0,0,0,249,250,1,0,0,0,250,
        256,1,0,0,0,251,252,5,8,0,0,252,253,3,32,16,0,253,254,5,9,0,0,254,
        256,1,0,0,0,255,243,1,0,0,0,255,244,1,0,0,0,255,245,1,0,0,0,255,
        246,1,0,0,0,255,251,1,0,0,0,256,35,1,0,0,0,257,258,7,3,0,0,258,37,
        1,0,0,0,259,264,3,40,20,0,260,261,7,4,0,0,261,263,3,40,20,0,262,
        260,1,0,0,0,263,266,1,0,0,0,264,262,1,0,0,0,264,265,1,0,0,0,265,
        39,1,0,0,0,266,264,1,0,0,0,267,269,7,5,0,0,268,267,1,0,0,0,269,272,
        1,0,0,0,270,268,1,0,0,0,270,271,1,0,0,0,271,286,1,0,0,0,272,270,
        1,0,0,0,273,287,5,36,0,0,274,287,5,22,0,0,275,287,5,38,0,0,276,279,
        7,6,0,0,277,280,3,30,15,0,278,280,3,26,13,0,279,277,1,0,0,0,279,
        278,1,0,0,0,279,280,1,0,0,0,280,287,1,0,0,0,281,287,3,42,21,0,282,
        283,5,8,0,0,283,284,3,38,19,0,284,285,5,9,0,0,285,287,1,0,0,0,286,
        273,1,0,0,0,286,274,1,0,0,0,286,275,1,0,0,0,286,276,1,0,0,0,286,
        281,1,0,0,0,286,282,1,0,0,0,287,41,1,0,0,0,288,291,5,6,0,0,289,292,
        3,36,18,0,290,292,5,38,0,0,291,289,1,0,0,0,291,290,1,0,0,0,291,292,
        1,0,0,0,292,293,1,0,0,0,293,294,5,16,0,0,294,295,3,32,16,0,295,296,
        5,7,0,0,296,43,1,0,0,0,36,46,48,53,58,64,70,83,98,107,116,119,124,
        128,135,137,144,153,157,177,182,185,190,192,203,213,216,221,234,
        240,249,255,264,270,279,286,291
    ]

class MiniProbParser ( Parser ):

    grammarFileName = "MiniProb.g4"

    atn = ATNDeserializer().deserialize(serializedATN())

    decisionsToDFA = [ DFA(ds, i) for i, ds in enumerate(atn.decisionToState) ]

    sharedContextCache = PredictionContextCache()

    literalNames = [ "<INVALID>", "':'", "';'", "'query'", "'='", "','", 
                     "'['", "']'", "'('", "')'", "'{'", "'}'", "'observe'", 
                     "'if'", "'else'", "'while'", "'|'", "<INVALID>", "'probabilistic'", 
                     "'formula'", "'program'", "<INVALID>", "<INVALID>", 
                     "<INVALID>", "<INVALID>", "<INVALID>", "<INVALID>", 
                     "<INVALID>", "<INVALID>", "<INVALID>", "<INVALID>", 
                     "<INVALID>", "'+'", "<INVALID>", "'&'", "<INVALID>", 
                     "<INVALID>", "<INVALID>", "<INVALID>", "<INVALID>", 
                     "<INVALID>", "<INVALID>", "'/*'" ]

    symbolicNames = [ "<INVALID>", "<INVALID>", "<INVALID>", "<INVALID>", 
                      "<INVALID>", "<INVALID>", "<INVALID>", "<INVALID>", 
                      "<INVALID>", "<INVALID>", "<INVALID>", "<INVALID>", 
                      "<INVALID>", "<INVALID>", "<INVALID>", "<INVALID>", 
                      "<INVALID>", "INCLUDE", "PROBABILISTIC", "FORMULA", 
                      "PROGRAM", "TYPE", "BOOLEAN", "PREFIX_WORD", "INFIX_WORD", 
                      "PREFIX_SIGN", "CONNECTIVE", "NOT", "AND", "OR", "COMPARISON", 
                      "ARITHMETIC", "PLUS", "MINUS", "AMPERSAND", "DECIMAL", 
                      "INTEGER", "ID", "STRING", "SPACE", "LINE_COMMENT", 
                      "COMMENT", "OPEN_COMMENT", "STRAY" ]

    RULE_document = 0
    RULE_loneFormula = 1
    RULE_loneExpression = 2
    RULE_queryLine = 3
    RULE_formulaLine = 4
    RULE_declaration = 5
    RULE_typeName = 6
    RULE_function = 7
    RULE_parameter = 8
    RULE_block = 9
    RULE_statement = 10
    RULE_guarded = 11
    RULE_probability = 12
    RULE_arguments = 13
    RULE_argument = 14
    RULE_subscript = 15
    RULE_expression = 16
    RULE_operand = 17
    RULE_name = 18
    RULE_formula = 19
    RULE_formulaOperand = 20
    RULE_scoped = 21

    ruleNames =  [ "document", "loneFormula", "loneExpression", "queryLine", 
                   "formulaLine", "declaration", "typeName", "function", 
                   "parameter", "block", "statement", "guarded", "probability", 
                   "arguments", "argument", "subscript", "expression", "operand", 
                   "name", "formula", "formulaOperand", "scoped" ]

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
    INCLUDE=17
    PROBABILISTIC=18
    FORMULA=19
    PROGRAM=20
    TYPE=21
    BOOLEAN=22
    PREFIX_WORD=23
    INFIX_WORD=24
    PREFIX_SIGN=25
    CONNECTIVE=26
    NOT=27
    AND=28
    OR=29
    COMPARISON=30
    ARITHMETIC=31
    PLUS=32
    MINUS=33
    AMPERSAND=34
    DECIMAL=35
    INTEGER=36
    ID=37
    STRING=38
    SPACE=39
    LINE_COMMENT=40
    COMMENT=41
    OPEN_COMMENT=42
    STRAY=43

    def __init__(self, input:TokenStream, output:TextIO = sys.stdout):
        super().__init__(input, output)
        self.checkVersion("4.13.2")
        self._interp = ParserATNSimulator(self, self.atn, self.decisionsToDFA, self.sharedContextCache)
        self._predicates = None




    class DocumentContext(ParserRuleContext):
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


        def PROGRAM(self):
            return self.getToken(MiniProbParser.PROGRAM, 0)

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
            self.state = 48
            self._errHandler.sync(self)
            _alt = self._interp.adaptivePredict(self._input,1,self._ctx)
            while _alt!=2 and _alt!=ATN.INVALID_ALT_NUMBER:
                if _alt==1:
                    self.state = 46
                    self._errHandler.sync(self)
                    token = self._input.LA(1)
                    if token in [18]:
                        self.state = 44
                        self.queryLine()
                        pass
                    elif token in [19]:
                        self.state = 45
                        self.formulaLine()
                        pass
                    else:
                        raise NoViableAltException(self)
             
                self.state = 50
                self._errHandler.sync(self)
                _alt = self._interp.adaptivePredict(self._input,1,self._ctx)

            self.state = 53
            self._errHandler.sync(self)
            la_ = self._interp.adaptivePredict(self._input,2,self._ctx)
            if la_ == 1:
                self.state = 51
                self.match(MiniProbParser.PROGRAM)
                self.state = 52
                self.match(MiniProbParser.T__0)


            self.state = 58
            self._errHandler.sync(self)
            _alt = self._interp.adaptivePredict(self._input,3,self._ctx)
            while _alt!=2 and _alt!=ATN.INVALID_ALT_NUMBER:
                if _alt==1:
                    self.state = 55
                    self.declaration() 
                self.state = 60
                self._errHandler.sync(self)
                _alt = self._interp.adaptivePredict(self._input,3,self._ctx)

            self.state = 62 
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while True:
                self.state = 61
                self.function()
                self.state = 64 
                self._errHandler.sync(self)
                _la = self._input.LA(1)
                if not ((((_la) & ~0x3f) == 0 and ((1 << _la) & 137468051456) != 0)):
                    break

            self.state = 66
            self.match(MiniProbParser.EOF)
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class LoneFormulaContext(ParserRuleContext):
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
            self.state = 68
            self.formula()
            self.state = 70
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==2:
                self.state = 69
                self.match(MiniProbParser.T__1)


            self.state = 72
            self.match(MiniProbParser.EOF)
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class LoneExpressionContext(ParserRuleContext):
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
            self.state = 74
            self.expression()
            self.state = 75
            self.match(MiniProbParser.EOF)
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class QueryLineContext(ParserRuleContext):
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
            self.state = 77
            self.match(MiniProbParser.PROBABILISTIC)
            self.state = 78
            self.match(MiniProbParser.T__2)
            self.state = 79
            self.match(MiniProbParser.T__0)
            self.state = 80
            self.match(MiniProbParser.ID)
            self.state = 83
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==34:
                self.state = 81
                self.match(MiniProbParser.AMPERSAND)
                self.state = 82
                self.match(MiniProbParser.ID)


            self.state = 85
            self.match(MiniProbParser.T__1)
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class FormulaLineContext(ParserRuleContext):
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
            self.state = 87
            self.match(MiniProbParser.FORMULA)
            self.state = 88
            _la = self._input.LA(1)
            if not(_la==1 or _la==4):
                self._errHandler.recoverInline(self)
            else:
                self._errHandler.reportMatch(self)
                self.consume()
            self.state = 89
            self.formula()
            self.state = 90
            self.match(MiniProbParser.T__1)
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class DeclarationContext(ParserRuleContext):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def typeName(self):
            return self.getTypedRuleContext(MiniProbParser.TypeNameContext,0)


        def name(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.NameContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.NameContext,i)


        def getRuleIndex(self):
            return MiniProbParser.RULE_declaration




    def declaration(self):

        localctx = MiniProbParser.DeclarationContext(self, self._ctx, self.state)
        self.enterRule(localctx, 10, self.RULE_declaration)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 92
            self.typeName()
            self.state = 93
            self.name()
            self.state = 98
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while _la==5:
                self.state = 94
                self.match(MiniProbParser.T__4)
                self.state = 95
                self.name()
                self.state = 100
                self._errHandler.sync(self)
                _la = self._input.LA(1)

            self.state = 101
            self.match(MiniProbParser.T__1)
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class TypeNameContext(ParserRuleContext):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def TYPE(self):
            return self.getToken(MiniProbParser.TYPE, 0)

        def INTEGER(self):
            return self.getToken(MiniProbParser.INTEGER, 0)

        def getRuleIndex(self):
            return MiniProbParser.RULE_typeName




    def typeName(self):

        localctx = MiniProbParser.TypeNameContext(self, self._ctx, self.state)
        self.enterRule(localctx, 12, self.RULE_typeName)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 103
            self.match(MiniProbParser.TYPE)
            self.state = 107
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==6:
                self.state = 104
                self.match(MiniProbParser.T__5)
                self.state = 105
                self.match(MiniProbParser.INTEGER)
                self.state = 106
                self.match(MiniProbParser.T__6)


        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class FunctionContext(ParserRuleContext):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def name(self):
            return self.getTypedRuleContext(MiniProbParser.NameContext,0)


        def block(self):
            return self.getTypedRuleContext(MiniProbParser.BlockContext,0)


        def parameter(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.ParameterContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.ParameterContext,i)


        def getRuleIndex(self):
            return MiniProbParser.RULE_function




    def function(self):

        localctx = MiniProbParser.FunctionContext(self, self._ctx, self.state)
        self.enterRule(localctx, 14, self.RULE_function)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 109
            self.name()
            self.state = 110
            self.match(MiniProbParser.T__7)
            self.state = 119
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==21:
                self.state = 111
                self.parameter()
                self.state = 116
                self._errHandler.sync(self)
                _la = self._input.LA(1)
                while _la==5:
                    self.state = 112
                    self.match(MiniProbParser.T__4)
                    self.state = 113
                    self.parameter()
                    self.state = 118
                    self._errHandler.sync(self)
                    _la = self._input.LA(1)



            self.state = 121
            self.match(MiniProbParser.T__8)
            self.state = 122
            self.block()
            self.state = 124
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==2:
                self.state = 123
                self.match(MiniProbParser.T__1)


        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class ParameterContext(ParserRuleContext):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def typeName(self):
            return self.getTypedRuleContext(MiniProbParser.TypeNameContext,0)


        def name(self):
            return self.getTypedRuleContext(MiniProbParser.NameContext,0)


        def AMPERSAND(self):
            return self.getToken(MiniProbParser.AMPERSAND, 0)

        def getRuleIndex(self):
            return MiniProbParser.RULE_parameter




    def parameter(self):

        localctx = MiniProbParser.ParameterContext(self, self._ctx, self.state)
        self.enterRule(localctx, 16, self.RULE_parameter)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 126
            self.typeName()
            self.state = 128
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==34:
                self.state = 127
                self.match(MiniProbParser.AMPERSAND)


            self.state = 130
            self.name()
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class BlockContext(ParserRuleContext):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def declaration(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.DeclarationContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.DeclarationContext,i)


        def statement(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.StatementContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.StatementContext,i)


        def getRuleIndex(self):
            return MiniProbParser.RULE_block




    def block(self):

        localctx = MiniProbParser.BlockContext(self, self._ctx, self.state)
        self.enterRule(localctx, 18, self.RULE_block)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 132
            self.match(MiniProbParser.T__9)
            self.state = 137
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while (((_la) & ~0x3f) == 0 and ((1 << _la) & 137468096520) != 0):
                self.state = 135
                self._errHandler.sync(self)
                la_ = self._interp.adaptivePredict(self._input,13,self._ctx)
                if la_ == 1:
                    self.state = 133
                    self.declaration()
                    pass

                elif la_ == 2:
                    self.state = 134
                    self.statement()
                    pass


                self.state = 139
                self._errHandler.sync(self)
                _la = self._input.LA(1)

            self.state = 140
            self.match(MiniProbParser.T__10)
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class StatementContext(ParserRuleContext):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser


        def getRuleIndex(self):
            return MiniProbParser.RULE_statement

     
        def copyFrom(self, ctx:ParserRuleContext):
            super().copyFrom(ctx)



    class ConditionalContext(StatementContext):

        def __init__(self, parser, ctx:ParserRuleContext): # actually a MiniProbParser.StatementContext
            super().__init__(parser)
            self.copyFrom(ctx)

        def guarded(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.GuardedContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.GuardedContext,i)

        def block(self):
            return self.getTypedRuleContext(MiniProbParser.BlockContext,0)



    class LoopContext(StatementContext):

        def __init__(self, parser, ctx:ParserRuleContext): # actually a MiniProbParser.StatementContext
            super().__init__(parser)
            self.copyFrom(ctx)

        def guarded(self):
            return self.getTypedRuleContext(MiniProbParser.GuardedContext,0)



    class AssignOrCallContext(StatementContext):

        def __init__(self, parser, ctx:ParserRuleContext): # actually a MiniProbParser.StatementContext
            super().__init__(parser)
            self.copyFrom(ctx)

        def name(self):
            return self.getTypedRuleContext(MiniProbParser.NameContext,0)

        def expression(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.ExpressionContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.ExpressionContext,i)

        def arguments(self):
            return self.getTypedRuleContext(MiniProbParser.ArgumentsContext,0)

        def subscript(self):
            return self.getTypedRuleContext(MiniProbParser.SubscriptContext,0)

        def probability(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.ProbabilityContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.ProbabilityContext,i)



    class QueryContext(StatementContext):

        def __init__(self, parser, ctx:ParserRuleContext): # actually a MiniProbParser.StatementContext
            super().__init__(parser)
            self.copyFrom(ctx)

        def name(self):
            return self.getTypedRuleContext(MiniProbParser.NameContext,0)

        def arguments(self):
            return self.getTypedRuleContext(MiniProbParser.ArgumentsContext,0)



    class ObserveContext(StatementContext):

        def __init__(self, parser, ctx:ParserRuleContext): # actually a MiniProbParser.StatementContext
            super().__init__(parser)
            self.copyFrom(ctx)

        def expression(self):
            return self.getTypedRuleContext(MiniProbParser.ExpressionContext,0)




    def statement(self):

        localctx = MiniProbParser.StatementContext(self, self._ctx, self.state)
        self.enterRule(localctx, 20, self.RULE_statement)
        self._la = 0 # Token type
        try:
            self.state = 192
            self._errHandler.sync(self)
            token = self._input.LA(1)
            if token in [18, 19, 20, 21, 23, 24, 37]:
                localctx = MiniProbParser.AssignOrCallContext(self, localctx)
                self.enterOuterAlt(localctx, 1)
                self.state = 142
                self.name()
                self.state = 157
                self._errHandler.sync(self)
                token = self._input.LA(1)
                if token in [4, 6]:
                    self.state = 144
                    self._errHandler.sync(self)
                    _la = self._input.LA(1)
                    if _la==6:
                        self.state = 143
                        self.subscript()


                    self.state = 146
                    self.match(MiniProbParser.T__3)
                    self.state = 147
                    self.expression()
                    self.state = 153
                    self._errHandler.sync(self)
                    _la = self._input.LA(1)
                    while _la==10:
                        self.state = 148
                        self.probability()
                        self.state = 149
                        self.expression()
                        self.state = 155
                        self._errHandler.sync(self)
                        _la = self._input.LA(1)

                    pass
                elif token in [8]:
                    self.state = 156
                    self.arguments()
                    pass
                else:
                    raise NoViableAltException(self)

                self.state = 159
                self.match(MiniProbParser.T__1)
                pass
            elif token in [3]:
                localctx = MiniProbParser.QueryContext(self, localctx)
                self.enterOuterAlt(localctx, 2)
                self.state = 161
                self.match(MiniProbParser.T__2)
                self.state = 162
                self.name()
                self.state = 163
                self.arguments()
                self.state = 164
                self.match(MiniProbParser.T__1)
                pass
            elif token in [12]:
                localctx = MiniProbParser.ObserveContext(self, localctx)
                self.enterOuterAlt(localctx, 3)
                self.state = 166
                self.match(MiniProbParser.T__11)
                self.state = 167
                self.expression()
                self.state = 168
                self.match(MiniProbParser.T__1)
                pass
            elif token in [13]:
                localctx = MiniProbParser.ConditionalContext(self, localctx)
                self.enterOuterAlt(localctx, 4)
                self.state = 170
                self.match(MiniProbParser.T__12)
                self.state = 171
                self.guarded()
                self.state = 177
                self._errHandler.sync(self)
                _alt = self._interp.adaptivePredict(self._input,18,self._ctx)
                while _alt!=2 and _alt!=ATN.INVALID_ALT_NUMBER:
                    if _alt==1:
                        self.state = 172
                        self.match(MiniProbParser.T__13)
                        self.state = 173
                        self.match(MiniProbParser.T__12)
                        self.state = 174
                        self.guarded() 
                    self.state = 179
                    self._errHandler.sync(self)
                    _alt = self._interp.adaptivePredict(self._input,18,self._ctx)

                self.state = 182
                self._errHandler.sync(self)
                _la = self._input.LA(1)
                if _la==14:
                    self.state = 180
                    self.match(MiniProbParser.T__13)
                    self.state = 181
                    self.block()


                self.state = 185
                self._errHandler.sync(self)
                _la = self._input.LA(1)
                if _la==2:
                    self.state = 184
                    self.match(MiniProbParser.T__1)


                pass
            elif token in [15]:
                localctx = MiniProbParser.LoopContext(self, localctx)
                self.enterOuterAlt(localctx, 5)
                self.state = 187
                self.match(MiniProbParser.T__14)
                self.state = 188
                self.guarded()
                self.state = 190
                self._errHandler.sync(self)
                _la = self._input.LA(1)
                if _la==2:
                    self.state = 189
                    self.match(MiniProbParser.T__1)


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


    class GuardedContext(ParserRuleContext):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def expression(self):
            return self.getTypedRuleContext(MiniProbParser.ExpressionContext,0)


        def block(self):
            return self.getTypedRuleContext(MiniProbParser.BlockContext,0)


        def getRuleIndex(self):
            return MiniProbParser.RULE_guarded




    def guarded(self):

        localctx = MiniProbParser.GuardedContext(self, self._ctx, self.state)
        self.enterRule(localctx, 22, self.RULE_guarded)
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 194
            self.match(MiniProbParser.T__7)
            self.state = 195
            self.expression()
            self.state = 196
            self.match(MiniProbParser.T__8)
            self.state = 197
            self.block()
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class ProbabilityContext(ParserRuleContext):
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
        self.enterRule(localctx, 24, self.RULE_probability)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 199
            self.match(MiniProbParser.T__9)
            self.state = 200
            self.expression()
            self.state = 203
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==1:
                self.state = 201
                self.match(MiniProbParser.T__0)
                self.state = 202
                self.expression()


            self.state = 205
            self.match(MiniProbParser.T__10)
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class ArgumentsContext(ParserRuleContext):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def argument(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.ArgumentContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.ArgumentContext,i)


        def getRuleIndex(self):
            return MiniProbParser.RULE_arguments




    def arguments(self):

        localctx = MiniProbParser.ArgumentsContext(self, self._ctx, self.state)
        self.enterRule(localctx, 26, self.RULE_arguments)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 207
            self.match(MiniProbParser.T__7)
            self.state = 216
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if (((_la) & ~0x3f) == 0 and ((1 << _la) & 270750449920) != 0):
                self.state = 208
                self.argument()
                self.state = 213
                self._errHandler.sync(self)
                _la = self._input.LA(1)
                while _la==5:
                    self.state = 209
                    self.match(MiniProbParser.T__4)
                    self.state = 210
                    self.argument()
                    self.state = 215
                    self._errHandler.sync(self)
                    _la = self._input.LA(1)



            self.state = 218
            self.match(MiniProbParser.T__8)
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class ArgumentContext(ParserRuleContext):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def expression(self):
            return self.getTypedRuleContext(MiniProbParser.ExpressionContext,0)


        def AMPERSAND(self):
            return self.getToken(MiniProbParser.AMPERSAND, 0)

        def getRuleIndex(self):
            return MiniProbParser.RULE_argument




    def argument(self):

        localctx = MiniProbParser.ArgumentContext(self, self._ctx, self.state)
        self.enterRule(localctx, 28, self.RULE_argument)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 221
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            if _la==34:
                self.state = 220
                self.match(MiniProbParser.AMPERSAND)


            self.state = 223
            self.expression()
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class SubscriptContext(ParserRuleContext):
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
        self.enterRule(localctx, 30, self.RULE_subscript)
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 225
            self.match(MiniProbParser.T__5)
            self.state = 226
            self.expression()
            self.state = 227
            self.match(MiniProbParser.T__6)
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class ExpressionContext(ParserRuleContext):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def operand(self, i:int=None):
            if i is None:
                return self.getTypedRuleContexts(MiniProbParser.OperandContext)
            else:
                return self.getTypedRuleContext(MiniProbParser.OperandContext,i)


        def ARITHMETIC(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.ARITHMETIC)
            else:
                return self.getToken(MiniProbParser.ARITHMETIC, i)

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

        def getRuleIndex(self):
            return MiniProbParser.RULE_expression




    def expression(self):

        localctx = MiniProbParser.ExpressionContext(self, self._ctx, self.state)
        self.enterRule(localctx, 32, self.RULE_expression)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 229
            self.operand()
            self.state = 234
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while (((_la) & ~0x3f) == 0 and ((1 << _la) & 16911433728) != 0):
                self.state = 230
                _la = self._input.LA(1)
                if not((((_la) & ~0x3f) == 0 and ((1 << _la) & 16911433728) != 0)):
                    self._errHandler.recoverInline(self)
                else:
                    self._errHandler.reportMatch(self)
                    self.consume()
                self.state = 231
                self.operand()
                self.state = 236
                self._errHandler.sync(self)
                _la = self._input.LA(1)

        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class OperandContext(ParserRuleContext):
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

        def name(self):
            return self.getTypedRuleContext(MiniProbParser.NameContext,0)


        def expression(self):
            return self.getTypedRuleContext(MiniProbParser.ExpressionContext,0)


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

        def subscript(self):
            return self.getTypedRuleContext(MiniProbParser.SubscriptContext,0)


        def arguments(self):
            return self.getTypedRuleContext(MiniProbParser.ArgumentsContext,0)


        def getRuleIndex(self):
            return MiniProbParser.RULE_operand




    def operand(self):

        localctx = MiniProbParser.OperandContext(self, self._ctx, self.state)
        self.enterRule(localctx, 34, self.RULE_operand)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 240
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while (((_la) & ~0x3f) == 0 and ((1 << _la) & 13019119616) != 0):
                self.state = 237
                _la = self._input.LA(1)
                if not((((_la) & ~0x3f) == 0 and ((1 << _la) & 13019119616) != 0)):
                    self._errHandler.recoverInline(self)
                else:
                    self._errHandler.reportMatch(self)
                    self.consume()
                self.state = 242
                self._errHandler.sync(self)
                _la = self._input.LA(1)

            self.state = 255
            self._errHandler.sync(self)
            token = self._input.LA(1)
            if token in [36]:
                self.state = 243
                self.match(MiniProbParser.INTEGER)
                pass
            elif token in [35]:
                self.state = 244
                self.match(MiniProbParser.DECIMAL)
                pass
            elif token in [22]:
                self.state = 245
                self.match(MiniProbParser.BOOLEAN)
                pass
            elif token in [18, 19, 20, 21, 23, 24, 37]:
                self.state = 246
                self.name()
                self.state = 249
                self._errHandler.sync(self)
                token = self._input.LA(1)
                if token in [6]:
                    self.state = 247
                    self.subscript()
                    pass
                elif token in [8]:
                    self.state = 248
                    self.arguments()
                    pass
                elif token in [-1, 1, 2, 5, 7, 9, 10, 11, 28, 29, 30, 31, 32, 33]:
                    pass
                else:
                    pass
                pass
            elif token in [8]:
                self.state = 251
                self.match(MiniProbParser.T__7)
                self.state = 252
                self.expression()
                self.state = 253
                self.match(MiniProbParser.T__8)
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


    class NameContext(ParserRuleContext):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def ID(self):
            return self.getToken(MiniProbParser.ID, 0)

        def TYPE(self):
            return self.getToken(MiniProbParser.TYPE, 0)

        def PREFIX_WORD(self):
            return self.getToken(MiniProbParser.PREFIX_WORD, 0)

        def INFIX_WORD(self):
            return self.getToken(MiniProbParser.INFIX_WORD, 0)

        def PROBABILISTIC(self):
            return self.getToken(MiniProbParser.PROBABILISTIC, 0)

        def FORMULA(self):
            return self.getToken(MiniProbParser.FORMULA, 0)

        def PROGRAM(self):
            return self.getToken(MiniProbParser.PROGRAM, 0)

        def getRuleIndex(self):
            return MiniProbParser.RULE_name




    def name(self):

        localctx = MiniProbParser.NameContext(self, self._ctx, self.state)
        self.enterRule(localctx, 36, self.RULE_name)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 257
            _la = self._input.LA(1)
            if not((((_la) & ~0x3f) == 0 and ((1 << _la) & 137468051456) != 0)):
                self._errHandler.recoverInline(self)
            else:
                self._errHandler.reportMatch(self)
                self.consume()
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class FormulaContext(ParserRuleContext):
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

        def ARITHMETIC(self, i:int=None):
            if i is None:
                return self.getTokens(MiniProbParser.ARITHMETIC)
            else:
                return self.getToken(MiniProbParser.ARITHMETIC, i)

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
        self.enterRule(localctx, 38, self.RULE_formula)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 259
            self.formulaOperand()
            self.state = 264
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while (((_la) & ~0x3f) == 0 and ((1 << _la) & 16995319808) != 0):
                self.state = 260
                _la = self._input.LA(1)
                if not((((_la) & ~0x3f) == 0 and ((1 << _la) & 16995319808) != 0)):
                    self._errHandler.recoverInline(self)
                else:
                    self._errHandler.reportMatch(self)
                    self.consume()
                self.state = 261
                self.formulaOperand()
                self.state = 266
                self._errHandler.sync(self)
                _la = self._input.LA(1)

        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx


    class FormulaOperandContext(ParserRuleContext):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def INTEGER(self):
            return self.getToken(MiniProbParser.INTEGER, 0)

        def BOOLEAN(self):
            return self.getToken(MiniProbParser.BOOLEAN, 0)

        def STRING(self):
            return self.getToken(MiniProbParser.STRING, 0)

        def scoped(self):
            return self.getTypedRuleContext(MiniProbParser.ScopedContext,0)


        def formula(self):
            return self.getTypedRuleContext(MiniProbParser.FormulaContext,0)


        def ID(self):
            return self.getToken(MiniProbParser.ID, 0)

        def TYPE(self):
            return self.getToken(MiniProbParser.TYPE, 0)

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

        def subscript(self):
            return self.getTypedRuleContext(MiniProbParser.SubscriptContext,0)


        def arguments(self):
            return self.getTypedRuleContext(MiniProbParser.ArgumentsContext,0)


        def getRuleIndex(self):
            return MiniProbParser.RULE_formulaOperand




    def formulaOperand(self):

        localctx = MiniProbParser.FormulaOperandContext(self, self._ctx, self.state)
        self.enterRule(localctx, 40, self.RULE_formulaOperand)
        self._la = 0 # Token type
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 270
            self._errHandler.sync(self)
            _la = self._input.LA(1)
            while (((_la) & ~0x3f) == 0 and ((1 << _la) & 13061062656) != 0):
                self.state = 267
                _la = self._input.LA(1)
                if not((((_la) & ~0x3f) == 0 and ((1 << _la) & 13061062656) != 0)):
                    self._errHandler.recoverInline(self)
                else:
                    self._errHandler.reportMatch(self)
                    self.consume()
                self.state = 272
                self._errHandler.sync(self)
                _la = self._input.LA(1)

            self.state = 286
            self._errHandler.sync(self)
            token = self._input.LA(1)
            if token in [36]:
                self.state = 273
                self.match(MiniProbParser.INTEGER)
                pass
            elif token in [22]:
                self.state = 274
                self.match(MiniProbParser.BOOLEAN)
                pass
            elif token in [38]:
                self.state = 275
                self.match(MiniProbParser.STRING)
                pass
            elif token in [21, 37]:
                self.state = 276
                _la = self._input.LA(1)
                if not(_la==21 or _la==37):
                    self._errHandler.recoverInline(self)
                else:
                    self._errHandler.reportMatch(self)
                    self.consume()
                self.state = 279
                self._errHandler.sync(self)
                token = self._input.LA(1)
                if token in [6]:
                    self.state = 277
                    self.subscript()
                    pass
                elif token in [8]:
                    self.state = 278
                    self.arguments()
                    pass
                elif token in [-1, 2, 9, 24, 26, 28, 29, 30, 31, 32, 33]:
                    pass
                else:
                    pass
                pass
            elif token in [6]:
                self.state = 281
                self.scoped()
                pass
            elif token in [8]:
                self.state = 282
                self.match(MiniProbParser.T__7)
                self.state = 283
                self.formula()
                self.state = 284
                self.match(MiniProbParser.T__8)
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


    class ScopedContext(ParserRuleContext):
        __slots__ = 'parser'

        def __init__(self, parser, parent:ParserRuleContext=None, invokingState:int=-1):
            super().__init__(parent, invokingState)
            self.parser = parser

        def expression(self):
            return self.getTypedRuleContext(MiniProbParser.ExpressionContext,0)


        def name(self):
            return self.getTypedRuleContext(MiniProbParser.NameContext,0)


        def STRING(self):
            return self.getToken(MiniProbParser.STRING, 0)

        def getRuleIndex(self):
            return MiniProbParser.RULE_scoped




    def scoped(self):

        localctx = MiniProbParser.ScopedContext(self, self._ctx, self.state)
        self.enterRule(localctx, 42, self.RULE_scoped)
        try:
            self.enterOuterAlt(localctx, 1)
            self.state = 288
            self.match(MiniProbParser.T__5)
            self.state = 291
            self._errHandler.sync(self)
            token = self._input.LA(1)
            if token in [18, 19, 20, 21, 23, 24, 37]:
                self.state = 289
                self.name()
                pass
            elif token in [38]:
                self.state = 290
                self.match(MiniProbParser.STRING)
                pass
            elif token in [16]:
                pass
            else:
                pass
            self.state = 293
            self.match(MiniProbParser.T__15)
            self.state = 294
            self.expression()
            self.state = 295
            self.match(MiniProbParser.T__6)
        except RecognitionException as re:
            localctx.exception = re
            self._errHandler.reportError(self, re)
            self._errHandler.recover(self, re)
        finally:
            self.exitRule()
        return localctx





