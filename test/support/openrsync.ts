import { userEnv } from './project.ts';
import { withPrograms } from './tree.ts';

/**
 * The environment, with a stand-in for macOS's openrsync. What it prints is what Apple's rsync-182 prints: its
 * version, blanks for a size of 0 in a listing, and its own words in `--stats`. It also speaks the same protocol.
 */
export function withOpenrsync(t, env = userEnv(t)) {
  const rsync = String.raw`
    reword() { report=$(rsync --protocol=29 "$@") || exit; printf '%s\n' "$report" | sed -E "$script"; }
    case " $* " in
      *' --version '*) printf 'openrsync: protocol version 29\nrsync version 2.6.9 compatible\n' ;;
      *' --list-only '*) script='s/^(-[^ ]+ +)0 /\1  /' reword "$@" ;;
      *' --stats '*) script='s/of regular files/of files/; s/([0-9]),([0-9])/\1\2/g; s/([0-9]) bytes$/\1 B/' reword "$@" ;;
      *) exec rsync --protocol=29 "$@" ;;
    esac`;
  return withPrograms(t, env, { rsync });
}
