# Completion of keyward for fish.
function __keyward_complete
    set -l before (commandline -opc)
    set -l typed (commandline -ct)
    set -l found (keyward complete -- $before[2..] "$typed" 2>/dev/null)
    if set -q found[1]
        printf '%s\n' $found
    else
        __fish_complete_path "$typed"
    end
end
complete -c keyward -f -a '(__keyward_complete)'
complete -c keywardctl -f -a '(__keyward_complete)'
