" The assembly language of the Tufts COMP 40 course
if exists('b:current_syntax')
  finish
endif

syntax keyword umsControl if goto linking halt using
syntax keyword umsKeyword push pop on off stack input output map new unmap inactivate segment words string in program m mod xor nand
syntax match umsDirective /\.\(section\|data\|space\|string\|temps\|temp\|zero\)\>/
syntax match umsLabel /\<\h\w*\s*:=\@!/
syntax match umsRegister /\<r[0-7]\>/
syntax match umsNumber /\<\(0[xX]\x\+\|\d\+\)\>/
syntax match umsEscape /\\\(x\x\x\|.\)/ contained
syntax region umsString start=/"/ skip=/\\./ end=/"\|$/ contains=umsEscape
syntax match umsCharacter /'\(\\x\x\x\|\\.\|[^'\\]\)'/
syntax match umsComment "\(#\|//\).*"

highlight default link umsControl Conditional
highlight default link umsKeyword Keyword
highlight default link umsDirective PreProc
highlight default link umsLabel Function
highlight default link umsRegister Type
highlight default link umsEscape SpecialChar
highlight default link umsString String
highlight default link umsCharacter Character
highlight default link umsNumber Number
highlight default link umsComment Comment

let b:current_syntax = 'ums'
