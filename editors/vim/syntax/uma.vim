" Universal Machine assembly
if exists('b:current_syntax')
  finish
endif

syntax iskeyword @,48-57,_,.
syntax case ignore
syntax match umaInstruction /\(^\|[:{]\)\@1<=\s*\(cmov\|index\|amend\|add\|mul\|div\|nand\|halt\|alloc\|abandon\|out\|in\|load\|const\)\>/
syntax match umaPseudo /\(^\|:\)\@1<=\s*\(set\|copy\|sub\|inc\|dec\|get\|put\|jump\|call\|jz\|jnz\|print\|outword\)\>/
syntax keyword umaDirective .word .string .zero .define .origin .file .loc
syntax match umaLabel /\s*\<\h\k*\s*:/
syntax match umaRegister /\<r[0-7]\>/
syntax match umaNumber /\<\d\w*/
syntax match umaEscape /\\\(x\x\x\|.\)/ contained
syntax region umaString start=/"/ skip=/\\./ end=/"\|$/ contains=umaEscape
syntax match umaCharacter /'\(\\x\x\x\|\\.\|[^'\\]\)'/
syntax match umaComment /[;#].*/

highlight default link umaInstruction Statement
highlight default link umaPseudo Macro
highlight default link umaDirective PreProc
highlight default link umaLabel Function
highlight default link umaRegister Type
highlight default link umaEscape SpecialChar
highlight default link umaString String
highlight default link umaCharacter Character
highlight default link umaNumber Number
highlight default link umaComment Comment

let b:current_syntax = 'uma'
