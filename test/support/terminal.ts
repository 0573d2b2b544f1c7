import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { onEnd, tempFolder, until, userEnv } from './project.ts';

/** A real terminal, 80 by 24, on a tmux server of the test's own. It stays open after the command. */
export function terminal(t, cwd, command) {
  const socket = join(tempFolder(t, 'tmux'), 'socket');
  const tmux = (...args) =>
    execFileSync('tmux', ['-u', '-f', '/dev/null', '-S', socket, ...args], {
      env: userEnv(t),
      encoding: 'utf8',
    });
  const shell = ['sh', '-c', '"$@"; echo "exit $?"; read _', 'sh'];
  tmux('new-session', '-d', '-x', '80', '-y', '24', '-c', cwd, ...shell, ...command);
  onEnd(t, () => tmux('kill-server'));
  const text = () => tmux('capture-pane', '-p', '-J', '-S', '-');
  const shows = (pattern) =>
    until(
      () => pattern.exec(text())?.input,
      () => `${pattern} in:\n${text()}`,
    );
  return { tmux, shows };
}
