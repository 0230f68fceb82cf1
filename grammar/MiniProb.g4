// MiniProb programs, POTLf formulas and the file header, in the paper's notation and in POPACheck's.
//
// Operators are listed flat and ranked in compiler/front/terms.py. That keeps their decisions LL(1), which ANTLR's
// Python runtime takes several times faster than left recursion. After an edit, run tools/generate_parser.py.
grammar MiniProb;

// Entry points

document       : (queryLine | formulaLine)* (PROGRAM ':')? declaration* function+ EOF ;
loneFormula    : formula ';'? EOF ;
loneExpression : expression EOF ;

// Header

queryLine   : PROBABILISTIC 'query' ':' ID ('&' ID)? ';' ;
formulaLine : FORMULA ('=' | ':') formula ';' ;

// Programs

declaration : typeName name (',' name)* ';' ;
typeName    : TYPE ('[' INTEGER ']')? ;
function    : name '(' (parameter (',' parameter)*)? ')' block ';'? ;
parameter   : typeName AMPERSAND? name ;
block       : '{' (declaration | statement)* '}' ;

statement
    : name (subscript? '=' expression (probability expression)* | arguments) ';'  # assignOrCall
    | 'query' name arguments ';'                                                  # query
    | 'observe' expression ';'                                                    # observe
    | 'if' guarded ('else' 'if' guarded)* ('else' block)? ';'?                    # conditional
    | 'while' guarded ';'?                                                        # loop
    ;

guarded     : '(' expression ')' block ;
probability : '{' expression (':' expression)? '}' ;
arguments   : '(' (argument (',' argument)*)? ')' ;
argument    : AMPERSAND? expression ;
subscript   : '[' expression ']' ;

expression : operand ((ARITHMETIC | PLUS | MINUS | COMPARISON | AND | OR) operand)* ;
operand    : (NOT | PLUS | MINUS)* (INTEGER | DECIMAL | BOOLEAN | name (subscript | arguments)? | '(' expression ')') ;

// The words of headers and formulas, and type names, are not reserved in programs.
name : ID | TYPE | PREFIX_WORD | INFIX_WORD | PROBABILISTIC | FORMULA | PROGRAM ;

// Formulas

formula : formulaOperand ((INFIX_WORD | CONNECTIVE | AND | OR | COMPARISON | ARITHMETIC | PLUS | MINUS) formulaOperand)* ;

formulaOperand
    : (PREFIX_WORD | PREFIX_SIGN | NOT | PLUS | MINUS)*
      ( INTEGER | BOOLEAN | STRING | (ID | TYPE) (subscript | arguments)? | scoped | '(' formula ')' )
    ;

scoped : '[' (name | STRING)? '|' expression ']' ;

// Tokens

// The front end puts the tokens of the named file in its place before parsing.
INCLUDE : 'include' [ \t]* '=' [ \t]* STRING [ \t]* ';' ;

PROBABILISTIC : 'probabilistic' ;
FORMULA       : 'formula' ;
PROGRAM       : 'program' ;
TYPE          : 'bool' | 'var' | [us] [0-9]+ ;
BOOLEAN       : 'true' | 'false' | '\u22A4' | '\u22A5' ;
PREFIX_WORD   : [NFG] | [PX] 'N' [du] | 'Not' | 'Eventually' | 'Always' ;
INFIX_WORD    : 'U' [du]? | 'And' | 'Or' | 'Xor' | 'Implies' | 'Iff' ;
PREFIX_SIGN   : [~\u25A1\u25FB\u25C7\u25CA\u22C4\u25CB\u25EF] ;
CONNECTIVE    : '<'? '-->' | [\u27F9\u21D2\u2192\u27FA\u21D4\u2194] ;
NOT           : [!\u00AC] ;
AND           : '&&' | '\u2227' ;
OR            : '||' | '\u2228' ;
COMPARISON    : [=!] '=' | [<>] '='? | [\u2264\u2265\u2260] ;
ARITHMETIC    : [*/%] ;
PLUS          : '+' ;
MINUS         : [\-\u2212] ;
AMPERSAND     : '&' ;

DECIMAL : [0-9]+ '.' [0-9]+ ;
INTEGER : [0-9]+ ([us] [0-9]+)? ;
ID      : [a-zA-Z_\u00C0-\u00D6\u00D8-\u00F6\u00F8-\u024F\u0370-\u04FF]
          ([a-zA-Z_\u00C0-\u00D6\u00D8-\u00F6\u00F8-\u024F\u0370-\u04FF0-9.] | '::')* ;
STRING  : '"' ~["\n]* '"' ;

SPACE        : [ \t\n\f\u000B\u2000-\u200B\u2028\u2029\u202F\u3000]+ -> skip ;
LINE_COMMENT : ('//' | '#') ~[\n]* -> skip ;
COMMENT      : '/*' (~[*] | '*'+ ~[*/])* '*'+ '/' -> skip ;

// No rule takes these two, so the parser reports them with their place.
OPEN_COMMENT : '/*' ;
STRAY        : . ;
