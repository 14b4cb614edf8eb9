/* Core Tiger as an LALR(1) grammar. With these precedences it has no conflicts. */

%token ID INT STRING
%token ARRAY "array" BREAK "break" DO "do" ELSE "else" END "end" FOR "for" FUNCTION "function"
%token IF "if" IN "in" LET "let" NIL "nil" OF "of" THEN "then" TO "to" TYPE "type" VAR "var"
%token WHILE "while"
%token ASSIGN ":=" COLON ":" SEMICOLON ";" COMMA "," DOT "."
%token LPAREN "(" RPAREN ")" LBRACKET "[" RBRACKET "]" LBRACE "{" RBRACE "}"
%token PLUS "+" MINUS "-" TIMES "*" DIVIDE "/" AND "&" OR "|"
%token EQ "=" NE "<>" LT "<" LE "<=" GT ">" GE ">="

/* What follows these words reaches as far right as it can, and an else goes to the nearest if. */
%precedence "then" "do" "of" ":="
%precedence "else"
%left "|"
%left "&"
%nonassoc "=" "<>" "<" "<=" ">" ">="
%left "+" "-"
%left "*" "/"
%precedence NEGATION

%%

exp
  : INT
  | STRING
  | "nil"
  | "break"
  | lvalue
  | lvalue ":=" exp
  | "-" exp %prec NEGATION
  | exp "|" exp
  | exp "&" exp
  | exp "=" exp
  | exp "<>" exp
  | exp "<" exp
  | exp "<=" exp
  | exp ">" exp
  | exp ">=" exp
  | exp "+" exp
  | exp "-" exp
  | exp "*" exp
  | exp "/" exp
  | "(" sequence ")"
  | ID "(" arguments ")"
  | ID "{" initializers "}"
  | ID "[" exp "]" "of" exp
  | "if" exp "then" exp
  | "if" exp "then" exp "else" exp
  | "while" exp "do" exp
  | "for" ID ":=" exp "to" exp "do" exp
  | "let" declarations "in" sequence "end"
  ;

/* `ID [ exp ]` is spelled out, so that the parser need not choose between an element and an array
   creation before it sees whether `of` follows. */
lvalue : ID | selection ;

selection
  : ID "." ID
  | ID "[" exp "]"
  | selection "." ID
  | selection "[" exp "]"
  ;

sequence      : %empty | sequence_list ;
sequence_list : exp | sequence_list ";" exp ;

arguments     : %empty | argument_list ;
argument_list : exp | argument_list "," exp ;

initializers     : %empty | initializer_list ;
initializer_list : initializer | initializer_list "," initializer ;
initializer      : ID "=" exp ;

declarations : %empty | declarations declaration ;

declaration
  : "type" ID "=" ty
  | "var" ID annotation ":=" exp
  | "function" ID "(" fields ")" annotation "=" exp
  ;

annotation : %empty | ":" ID ;

ty : ID | "{" fields "}" | "array" "of" ID ;

fields     : %empty | field_list ;
field_list : field | field_list "," field ;
field      : ID ":" ID ;
