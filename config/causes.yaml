bss: []
multilevel: []
thesis: []
