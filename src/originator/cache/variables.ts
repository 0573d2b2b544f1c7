// Which environment variables count as inputs.
import { OF_THE_RUN } from '../../protocol/trace.ts';

/** The runtime or a native tool reads these, which no observer sees. */
const READ_NATIVELY =
  /^(?:CI|TZ|LANG|LANGUAGE|LC_\w+|NODE_\w+|UV_\w+|ICU_\w+|OPENSSL_\w+|SSL_CERT_\w+|LD_\w+|DYLD_\w+|ESBUILD_\w+|SWC_\w+|VITE_\w+|DEBUG\w*|PYTHON\w*|RUBY\w*)$/;

/** These differ from one shell or terminal to the next, and frameworks only use them to draw. */
const OF_THE_SHELL =
  /^(?:_|OLDPWD|SHLVL|INIT_CWD|COLUMNS|LINES|COLORTERM|TERM(?:_\w+)?|TMUX(?:_PANE)?|STY|WINDOWID|SSH_\w+|XDG_SESSION_\w+|(?:ITERM|KITTY|VSCODE|WT|WEZTERM|ALACRITTY|GNOME_TERMINAL|KONSOLE)_\w+|GORGON_(?:PROCESS_TAG|TRACE|SCRIPT))$/;

/** A listener has its own. */
const OF_THE_MACHINE = /^(?:HOME|PATH|USER|LOGNAME|SHELL|TMPDIR|XDG_\w+|NODE)$/;

export const isOfShell = (name: string): boolean => OF_THE_SHELL.test(name);
export const isOfMachine = (name: string): boolean => OF_THE_MACHINE.test(name) || isOfShell(name);

/** The names in `env` that count for every file, or `all` those that count for a file that may read any. */
export function countedVariables(env: NodeJS.ProcessEnv, which: string): string[] {
  const counts = (name: string): boolean =>
    which === 'all' ? !isOfShell(name) && !OF_THE_RUN.test(name) : READ_NATIVELY.test(name);
  return Object.keys(env)
    .filter((name) => env[name] !== undefined && counts(name))
    .toSorted();
}
