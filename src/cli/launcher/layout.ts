// Where the user's agent and a watch pane for each team go, in a terminal of a given size.
import { type Paths, shortHash } from '../../base/paths.ts';
import { release } from '../../base/release.ts';

export interface Pane {
  title: string;
  command: string[];
}

/** Its panes lie one above the other. */
export interface Column {
  /** In percent of the window's width. */
  share: number;
  panes: Pane[];
}

export interface Layout {
  /** The workspace, as a part of a name. Empty for all teams. */
  scope: string;
  cwd: string;
  size: Size;
  /** The first pane of the first window is the agent's. */
  windows: Column[][];
}

export interface Size {
  columns: number;
  rows: number;
}

const AGENT_COLUMNS = 60;
/** Two columns of watch panes stand beside the agent only where it keeps this many. */
const ROOMY_AGENT_COLUMNS = 100;
const WATCH: Size = { columns: 40, rows: 8 };

/** A shell follows, so that the pane, and what the agent last said in it, stays. */
const THEN_A_SHELL = ['sh', '-c', '"$@"; exec "${SHELL:-sh}"', 'iris'];

export const scopeOf = (workspace: string | undefined): string =>
  workspace?.replace(/[^\w-]+/g, (odd) => `-${shortHash(odd).slice(0, 3)}`).slice(0, 40) ?? '';

/** Spreads panes evenly over as few columns as will hold them. */
function columnsOf(panes: Pane[], perColumn: number, share: number): Column[] {
  const count = Math.ceil(panes.length / perColumn);
  return Array.from({ length: count }, (_, index) => ({
    share: Math.floor(share / count),
    panes: panes.slice(Math.ceil((index * panes.length) / count), Math.ceil(((index + 1) * panes.length) / count)),
  }));
}

export function planLayout(paths: Paths, teams: string[], agent: string, place: Omit<Layout, 'windows'>): Layout {
  const { columns, rows } = place.size;
  // A server that is running already has an environment of its own.
  const iris = ['env', `IRIS_HOME=${paths.home}`, `IRIS_CONFIG_PATH=${paths.config}`, release.node, release.entry];
  const left = teams.map((team) => ({ title: team, command: [...iris, 'watch', team] }));
  const perColumn = Math.max(1, Math.floor(rows / WATCH.rows));
  const roomFor = (width: number): number => Math.max(0, Math.floor(width / WATCH.columns));
  const beside = Math.min(
    2,
    Math.max(roomFor(columns - ROOMY_AGENT_COLUMNS), Math.min(1, roomFor(columns - AGENT_COLUMNS))),
  );
  const first = left.splice(0, beside * perColumn);
  const share = first.length === 0 ? 0 : first.length > perColumn ? 50 : 40;
  const own = { share: 100 - share, panes: [{ title: agent, command: [...THEN_A_SHELL, ...iris, 'run', agent] }] };
  const windows = [[own, ...columnsOf(first, perColumn, share)]];
  while (left.length > 0) {
    windows.push(columnsOf(left.splice(0, Math.max(1, roomFor(columns)) * perColumn), perColumn, 100));
  }
  return { ...place, windows };
}
