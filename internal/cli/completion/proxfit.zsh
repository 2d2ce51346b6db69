#compdef proxfit
# Completion of proxfit for zsh.
_proxfit() {
	local -a candidates
	candidates=(${(f)"$(${~words[1]} completion zsh -- "${(@)words[2,CURRENT]}" 2>/dev/null)"})
	if (( $#candidates )); then
		candidates=("${(@)candidates/$'\t'/:}")
		_describe proxfit candidates
	else
		compset -P '--*='
		_files
	fi
}
if [[ $funcstack[1] == _proxfit ]]; then
	_proxfit "$@"
else
	compdef _proxfit proxfit
fi
