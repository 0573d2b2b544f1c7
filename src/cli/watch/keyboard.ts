// Reads single keys, and lines for a prompt, from the terminal.
import { emitKeypressEvents, type Key } from 'node:readline';
import { ignore } from '../../base/async/async.ts';

interface Typing {
  text: string;
  show: (text: string) => void;
  end: (text: string | undefined) => void;
}

export class Keyboard {
  readonly #onKey: (key: string) => void;
  #typing: Typing | undefined;

  /** `onKey` gets a character, `enter`, `interrupt`, or `resume` after Ctrl-Z. */
  constructor(onKey: (key: string) => void) {
    this.#onKey = onKey;
    emitKeypressEvents(process.stdin);
    // A terminal that has gone also sends SIGHUP, which ends the command.
    process.stdin.on('error', ignore).on('keypress', this.#press).setRawMode(true);
  }

  /** Takes the keys as text until Enter. Escape and Ctrl-C end it with none. */
  readLine(show: Typing['show'], end: Typing['end']): void {
    this.#typing = { text: '', show, end };
  }

  close(): void {
    process.stdin.off('keypress', this.#press).setRawMode(false).pause();
  }

  readonly #press = (character: string | undefined, { name, ctrl, meta }: Key): void => {
    const isEnter = name === 'return' || name === 'enter';
    const isInterrupt = ctrl === true && (name === 'c' || name === 'd');
    const plain = ctrl || meta || !character || /\p{Cc}/u.test(character) ? '' : character;
    const typing = this.#typing;
    if (ctrl && name === 'z') {
      suspend();
      return this.#onKey('resume');
    }
    if (!typing) return this.#onKey(isInterrupt ? 'interrupt' : isEnter ? 'enter' : plain);

    if (isEnter || isInterrupt || name === 'escape') {
      this.#typing = undefined;
      return typing.end(isEnter ? typing.text : undefined);
    }
    if (name === 'backspace') typing.text = typing.text.replace(/.$/u, '');
    else typing.text = ctrl && name === 'u' ? '' : typing.text + plain;
    typing.show(typing.text);
  };
}

/** Does what the terminal does for Ctrl-Z when it is not in raw mode: stops the whole job, npm included. */
function suspend(): void {
  process.stdin.setRawMode(false);
  process.kill(0, 'SIGTSTP');
  process.stdin.setRawMode(true);
}
