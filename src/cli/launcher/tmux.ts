import { type Paths, shortHash } from '../../base/paths.ts';
import type { Layout, Pane } from './layout.ts';
import { Tool } from './tool.ts';

export interface OwnSession {
  id: string;
  name: string;
  scope: string;
}

/** An option that only the sessions of Iris have: its home's hash, a colon, and the workspace. */
const TAG = '@iris';

/** tmux reads a closing `;` as the end of a command, and `#` in a directory or a title as the start of a format. */
const word = (text: string): string => text.replace(/;$/, '\\;');
const unformatted = (text: string): string => word(text.replaceAll('#', '##'));

export class Tmux {
  readonly tool = new Tool('tmux', '`iris watch` works in any terminal.');
  readonly #home: string;

  constructor({ home }: Paths) {
    this.#home = shortHash(home);
  }

  async own(): Promise<OwnSession[]> {
    return (await this.#all()).filter(({ home }) => home === this.#home);
  }

  async create({ scope, cwd, size, windows }: Layout): Promise<OwnSession> {
    const wanted = ['iris', scope].filter(Boolean).join('-');
    const name = (await this.#all()).some((other) => other.name === wanted) ? `${wanted}-${this.#home}` : wanted;
    const open = async (how: string[], { title, command }: Pane): Promise<string[]> => {
      const printed = ['-d', '-P', '-F', '#{pane_id} #{session_id}', '-c', unformatted(cwd)];
      const made = (await this.tool.run([...how, ...printed, ...command.map(word)])).split(' ');
      await this.tool.run(['set-option', '-p', '-t', made[0] ?? '', '@title', word(title)]);
      return made;
    };
    let id = '';
    try {
      for (const [index, columns] of windows.entries()) {
        let top = '';
        let widthLeft = 100;
        const tops: string[] = [];
        for (const { share, panes } of columns) {
          const how = top
            ? [
                'split-window',
                '-h',
                '-t',
                top,
                '-l',
                `${Math.round((100 * widthLeft) / (widthLeft + (columns[tops.length - 1]?.share ?? 0)))}%`,
              ]
            : id
              ? ['new-window', '-t', `${id}:`, '-n', `watch ${index}`]
              : ['new-session', '-s', name, '-n', 'iris', '-x', String(size.columns), '-y', String(size.rows)];
          [top = '', id = ''] = await open(how, panes[0] as Pane);
          tops.push(top);
          widthLeft -= share;
        }
        await this.tool.run(['set-option', '-t', id, TAG, `${this.#home}:${scope}`]);
        await this.tool.run([
          'set-option',
          '-w',
          '-t',
          top,
          'pane-border-status',
          'top',
          ';',
          'set-option',
          '-w',
          '-t',
          top,
          'pane-border-format',
          ' #{@title} ',
        ]);
        for (const [at, { panes }] of columns.entries()) {
          let above = tops[at] ?? '';
          for (const [row, pane] of panes.slice(1).entries()) {
            const height = Math.round((100 * (panes.length - row - 1)) / (panes.length - row));
            [above = ''] = await open(['split-window', '-v', '-t', above, '-l', `${height}%`], pane);
          }
        }
      }
    } catch (error) {
      if (id) await this.close({ id }).catch(() => undefined);
      throw error;
    }
    return { id, name, scope };
  }

  close({ id }: Pick<OwnSession, 'id'>): Promise<unknown> {
    return this.tool.run(['kill-session', '-t', id]);
  }

  /** None when no server is running. */
  async #all(): Promise<(OwnSession & { home: string })[]> {
    const listed = await this.tool
      .run(['list-sessions', '-F', `#{session_id} #{${TAG}} #{session_name}`])
      .catch(() => '');
    return [...listed.matchAll(/^(\S+) (?:(\w+):(\S*))? (.*)$/gm)].map(
      ([, id = '', home = '', scope = '', name = '']) => ({ id, home, scope, name }),
    );
  }
}
