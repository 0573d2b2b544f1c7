import { existsSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { runCommand, type CommandOptions, type CommandResult } from '../base/process/run-command.ts';
import type { Command } from './runner.ts';

/**
 * Runs `command` with two more arguments: a JSON file that holds `question`, and one for the child to write its
 * answer in. Both are in `folder`. They are files because the project's code may print anything.
 * `answer` is undefined when the child ended without writing one.
 */
export async function askChild<Answer>(
  command: Command,
  question: unknown,
  folder: string,
  options: CommandOptions,
): Promise<CommandResult & { answer?: Answer }> {
  const [questionFile, answerFile] = [join(folder, 'question.json'), join(folder, 'answer.json')];
  await writeFile(questionFile, JSON.stringify(question));
  const result = await runCommand([...command, questionFile, answerFile], options);
  if (!existsSync(answerFile)) return result;
  return { ...result, answer: JSON.parse(await readFile(answerFile, 'utf8')) as Answer };
}
