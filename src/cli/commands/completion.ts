// `iris completion`: prints a tab-completion script for a shell.
import { Argument, type Command } from 'commander';
import { print } from '../output.ts';

/** Each script calls `iris __complete` and quotes the candidates. If there are none, it offers file names. */
const SCRIPTS = {
  bash: `# In ~/.bashrc: eval "$(iris completion bash)"
_iris() {
  local word before=("\${COMP_WORDS[@]:1:COMP_CWORD-1}")
  # Bash splits the @ in @workspace into a separate word.
  [[ $2 == @?* && $3 == @ ]] && before=("\${COMP_WORDS[@]:1:COMP_CWORD-2}")
  COMPREPLY=()
  while IFS= read -r word; do
    # After an opening quote, a plain name needs no more quoting.
    [[ \${COMP_WORDS[COMP_CWORD]} == [\\"\\']* && $word != *[^[:alnum:]\\ ._@+-]* ]] || printf -v word %q "$word"
    COMPREPLY+=("$word")
  done < <(command iris __complete "=$2" "\${before[@]}" 2>/dev/null)
}
complete -o default -F _iris iris`,

  zsh: `#compdef iris
# In ~/.zshrc, after compinit: eval "$(iris completion zsh)"
_iris() {
  local -a found
  found=(\${(f)"$(command iris __complete "=$PREFIX" "\${(@)words[2,CURRENT-1]}" 2>/dev/null)"})
  if (( $#found )); then compadd -M 'm:{a-zA-Z}={A-Za-z}' -a found; else _files; fi
}
if [[ $zsh_eval_context[-1] == loadautofunc ]]; then _iris "$@"; else compdef _iris iris; fi`,

  fish: `# Run once: iris completion fish > ~/.config/fish/completions/iris.fish
function __iris_complete
    set -l current (commandline -ct)
    set -l before (commandline -opc)
    set -e before[1]
    set -l found (command iris __complete "=$current" $before 2>/dev/null)
    if set -q found[1]
        printf '%s\\n' $found
    else
        __fish_complete_path "$current"
    end
end
complete -c iris -f -k -a '(__iris_complete)'`,

  powershell: `# In $PROFILE: iris completion powershell | Out-String | Invoke-Expression
Register-ArgumentCompleter -Native -CommandName iris -ScriptBlock {
  param($current, $command, $cursor)
  $before = @($command.CommandElements | Select-Object -Skip 1 |
    Where-Object { $_.Extent.EndOffset -lt $cursor } | ForEach-Object { $_.Extent.Text })
  iris __complete "=$($current.Trim("'"))" @before 2>$null | ForEach-Object {
    $escaped = [System.Management.Automation.Language.CodeGeneration]::EscapeSingleQuotedStringContent($_)
    $text = if ($_ -match '^[\\w.-]+$') { $_ } else { "'$escaped'" }
    [System.Management.Automation.CompletionResult]::new($text, $_, 'ParameterValue', $_)
  }
}`,
};

export function register(program: Command): void {
  program
    .command('completion')
    .summary('Print a shell script for tab completion')
    .description(
      'Print a shell script that tab-completes commands, team names and the jobs that have a diff. The comment at its top says how to load it.',
    )
    .addArgument(new Argument('<shell>', 'Your shell').choices(Object.keys(SCRIPTS)))
    .action((shell: keyof typeof SCRIPTS) => print(SCRIPTS[shell]));
}
