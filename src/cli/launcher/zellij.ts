import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Paths, shortHash } from '../../base/paths.ts';
import { privateDirectory } from '../../base/private.ts';
import type { Column, Layout, Pane } from './layout.ts';
import type { OwnSession } from './tmux.ts';
import { Tool } from './tool.ts';

const text = (value: string): string =>
  `"${value.replace(/["\\]/g, '\\$&').replace(/\p{Cc}/gu, (control) => `\\u{${control.charCodeAt(0).toString(16)}}`)}"`;

const block = (head: string, lines: string[]): string[] => [`${head} {`, ...lines.map((line) => `    ${line}`), '}'];

const paneOf = ({ title, command: [program = '', ...args] }: Pane): string[] =>
  block(`pane name=${text(title)} command=${text(program)}`, [`args ${args.map(text).join(' ')}`]);

/** The last one takes what is left, since the sizes must add up. */
const columnOf = ({ share, panes }: Column, index: number, all: Column[]): string[] =>
  block(`pane split_direction="horizontal"${index < all.length - 1 ? ` size="${share}%"` : ''}`, panes.flatMap(paneOf));

const bar = (size: number, plugin: string): string[] =>
  block(`pane size=${size} borderless=true`, [`plugin location="zellij:${plugin}"`]);

export function toKdl({ cwd, windows }: Layout): string {
  const tabs = windows.flatMap((columns, index) =>
    block(
      `tab name=${text(index === 0 ? 'iris' : `watch ${index}`)}${index === 0 ? ' focus=true' : ''}`,
      block('pane split_direction="vertical"', columns.flatMap(columnOf)),
    ),
  );
  const frame = block('default_tab_template', [...bar(1, 'tab-bar'), 'children', ...bar(2, 'status-bar')]);
  return `${block('layout', [`cwd ${text(cwd)}`, ...frame, ...tabs]).join('\n')}\n`;
}

/** Its sessions can carry no mark, so those of Iris are known by a hash in their name. */
export class Zellij {
  readonly tool = new Tool('zellij', 'Or use `iris tmux`.');
  readonly #folder: string;
  readonly #prefix: string;

  constructor({ home }: Paths) {
    this.#folder = join(home, 'layouts');
    this.#prefix = `iris-${shortHash(home).slice(0, 6)}`;
  }

  write(layout: Layout): { name: string; file: string } {
    const name = [this.#prefix, layout.scope].filter(Boolean).join('-');
    const file = join(this.#folder, `${name}.kdl`);
    privateDirectory(this.#folder);
    writeFileSync(file, toKdl(layout));
    return { name, file };
  }

  async own(): Promise<OwnSession[]> {
    const names = (await this.tool.run(['list-sessions', '--short']).catch(() => '')).split('\n');
    return names
      .filter((name) => `${name}-`.startsWith(`${this.#prefix}-`))
      .map((name) => ({ id: name, name, scope: name.slice(this.#prefix.length + 1) }));
  }

  async close({ id }: Pick<OwnSession, 'id'>): Promise<void> {
    await this.tool.run(['delete-session', '--force', id]);
    rmSync(join(this.#folder, `${id}.kdl`), { force: true });
  }
}
