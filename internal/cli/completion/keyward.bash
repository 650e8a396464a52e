# Completion of keyward for bash.
_keyward() {
  mapfile -t COMPREPLY < <(keyward complete -- "${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null | cut -f1)
}
complete -o default -F _keyward keyward keywardctl
