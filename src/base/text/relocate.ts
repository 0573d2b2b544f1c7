import { pathToFileURL } from 'node:url';

/**
 * Rewrites a workspace's paths, so that a stack trace opens on the user's machine. `spell` escapes a path as
 * the text does.
 */
export function relocator(
  workspace: string,
  root: string,
  spell = (path: string): string => path,
): (text: string) => string {
  if (workspace === root) return (text) => text;
  const [fromUrl, toUrl] = [pathToFileURL(workspace).href, pathToFileURL(root).href];
  return (text) =>
    text
      .split(fromUrl)
      .map((piece) => piece.split(spell(workspace)).join(spell(root)))
      .join(toUrl);
}

/** The same, for the strings in a JSON text. */
export function relocateJson(json: string, workspace: string, root: string): string {
  return relocator(workspace, root, (path) => JSON.stringify(path).slice(1, -1))(json);
}
