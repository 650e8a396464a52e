#compdef keyward keywardctl

_keyward() {
  local -a found
  found=(${(f)"$(keyward complete -- "${(@)words[2,CURRENT]}" 2>/dev/null)"})
  if (($#found)); then
    found=("${(@)found/$'\t'/:}")
    _describe keyward found
  else
    _files
  fi
}

# The file may be loaded from fpath, or sourced.
if [[ $funcstack[1] == _keyward ]]; then
  _keyward "$@"
else
  compdef _keyward keyward keywardctl
fi
