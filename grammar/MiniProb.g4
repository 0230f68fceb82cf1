// MiniProb programs, POTLf formulas and the file header, in the paper's notation and in POPACheck's.
//
// Operators are listed flat and ranked in compiler/syntax/terms.py. That keeps their decisions LL(1), which ANTLR's
// Python runtime takes several times faster than left recursion. After an edit, run tools/generate_parser.py.
grammar MiniProb;

options { contextSuperClass = Context; }
@parser::header {from popac.grammar.context import Context}

// Few words are reserved. compiler/syntax/keywords.py makes these tokens from an ID, where it cannot be a name.
tokens {
    PROBABILISTIC, FORMULA, ARITHMETIC, PROGRAM, CONST, TYPE, RESULT_TYPE, FOR, RETURN, JUMP, PREFIX_WORD, INFIX_WORD,
    ELSE_IF,  // else if
    STEP      // ++ and --
}

// Entry points

document       : (queryLine | formulaLine | arithmeticLine | PROGRAM ':' | constants | declaration ';')*
                 function (function | constants | declaration ';')* EOF ;
loneFormula    : formula ';'? EOF ;
loneExpression : expression EOF ;

// Header

queryLine      : PROBABILISTIC 'query' ':' ID (AMPERSAND ID)? ';' ;
formulaLine    : FORMULA ('=' | ':') formula ';' ;
arithmeticLine : ARITHMETIC ':' ID ';' ;

// Programs

constants   : CONST TYPE? declarator (',' declarator)* ';' ;
declaration : TYPE subscript* declarator (',' declarator)* ;
declarator  : ID subscript* ('=' value)? ;
function    : RESULT_TYPE? ID '(' (parameter (',' parameter)*)? ')' block ';'? ;
parameter   : TYPE subscript* AMPERSAND? ID subscript* ;
block       : '{' (statement | ';')* '}' ;

statement
    : action ';'                                                                    # simple
    | declaration ';'                                                               # declare
    | 'query' ID arguments ';'                                                      # query
    | 'observe' value ';'                                                           # observe
    | 'if' guarded (ELSE_IF guarded)* ('else' statement)?                           # conditional
    | 'while' guarded                                                               # loop
    | FOR '(' (declaration | actions)? ';' expression? ';' actions? ')' statement   # counting
    | RETURN value? ';'                                                             # leave
    | JUMP ';'                                                                      # jump
    | block                                                                         # nested
    ;

action      : ID (arguments | subscript* (('=' | UPDATE) value | STEP)) | STEP ID subscript* ;
actions     : action (',' action)* ;
guarded     : '(' expression ')' statement ;
value       : expression (probability expression?)* ;
probability : '{' expression (':' expression)? '}' ;
arguments   : '(' (AMPERSAND? value (',' AMPERSAND? value)*)? ')' ;
subscript   : '[' expression ']' ;

expression : operand ((PRODUCT | PLUS | MINUS | COMPARISON | AND | OR | '?' expression ':') operand)* ;

operand
    : (NOT | PLUS | MINUS)*
      ( INTEGER | DECIMAL | BOOLEAN | ID (subscript+ | arguments)? | 'query' ID arguments | '(' value ')'
      | '[' expression (',' expression?)* ']' )
    ;

// Formulas

formula : formulaOperand ((INFIX_WORD | CONNECTIVE | AND | OR | COMPARISON | PRODUCT | PLUS | MINUS) formulaOperand)* ;

formulaOperand
    : (PREFIX_WORD | PREFIX_SIGN | NOT | PLUS | MINUS)*
      ( INTEGER | DECIMAL | BOOLEAN | STRING | ID (subscript+ | arguments)? | scoped | '(' formula ')' )
    ;

scoped : '[' (ID | STRING)? '|' expression ']' ;

// Tokens. compiler/syntax/tokens.py finds them with one regular expression, which is ten times as fast as the
// generated lexer. A test holds the two together.

// The front end puts the tokens of the named file in its place before parsing.
INCLUDE : 'include' [ \t]* '=' [ \t]* STRING [ \t]* ';' ;

BOOLEAN       : 'true' | 'false' | '\u22A4' | '\u22A5' ;
PREFIX_SIGN   : [~\u25A1\u25FB\u25C7\u25CA\u22C4\u25CB\u25EF] ;
CONNECTIVE    : '<'? '-->' | [\u27F9\u21D2\u2192\u27FA\u21D4\u2194] ;
NOT           : [!\u00AC] ;
AND           : '&&' | '\u2227' ;
OR            : '||' | '\u2228' ;
COMPARISON    : [=!] '=' | [<>] '='? | [\u2264\u2265\u2260] ;
UPDATE        : [+\-*/%] '=' ;
PRODUCT       : '**' | [*/%] ;
PLUS          : '+' ;
MINUS         : [\-\u2212] ;
AMPERSAND     : '&' ;

DECIMAL : [0-9]+ ('.' [0-9]+ | ('.' [0-9]+)? [eE] [+\-]? [0-9]+) ;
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
