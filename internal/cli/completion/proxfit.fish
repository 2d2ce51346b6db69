# Completion of proxfit for fish.
function __proxfit_candidates
    set -l words (commandline --cut-at-cursor --current-process --tokenize)
    set -l current (commandline --cut-at-cursor --current-token)
    $words[1] completion fish -- $words[2..] "$current" 2>/dev/null | string match --entire --regex .
end
complete --command proxfit --condition '__proxfit_candidates >/dev/null' --no-files --arguments '(__proxfit_candidates)'
