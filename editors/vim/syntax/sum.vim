" S-UM
if exists('b:current_syntax')
  finish
endif

syntax keyword sumControl if then else while do break continue return
syntax keyword sumDeclaration let local procedure
syntax keyword sumStatement print printnum printint scan scannum scanint
syntax keyword sumOperator AND OR NOT
syntax match sumBuiltIn /\<\(array\|free\|length\|halt\|printstring\)\ze\s*(/
syntax match sumNumber /\<\(0[xX]\x\+\|\d\+\)\>/
syntax match sumEscape /\\\(x\x\x\|.\)/ contained
syntax region sumString start=/"/ skip=/\\./ end=/"/ contains=sumEscape
syntax match sumCharacter /'\(\\x\x\x\|\\.\|[^'\\]\)'/
syntax match sumComment "//.*"
syntax region sumComment start="/\*" end="\*/"
syntax sync fromstart

highlight default link sumControl Conditional
highlight default link sumDeclaration Type
highlight default link sumStatement Statement
highlight default link sumOperator Operator
highlight default link sumBuiltIn Function
highlight default link sumEscape SpecialChar
highlight default link sumString String
highlight default link sumCharacter Character
highlight default link sumNumber Number
highlight default link sumComment Comment

let b:current_syntax = 'sum'
