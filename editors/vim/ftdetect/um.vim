" Vim takes .sum for Hercules files, so this overrides it, but leaves Go's checksums alone.
autocmd BufNewFile,BufRead *.sum if expand('<afile>:t') !~# '^go\.' | setlocal filetype=sum | endif
autocmd BufNewFile,BufRead *.uma setfiletype uma
autocmd BufNewFile,BufRead *.ums setfiletype ums
