// Splits a request into pages, each of which a client's dialog shows whole in a terminal of 80 by 24.
import { relative } from 'node:path';
import { formatChain } from '../../jobs/guards.ts';
import { fileOf } from '../../policy/rules.ts';
import { describeRequest } from '../../requests/action.ts';
import { formatDetail } from '../../requests/detail.ts';
import { formatClockTime } from '../../requests/outcome.ts';
import type { OpenRequest } from '../../requests/request.ts';
import { fitsIn, makeVisible, toOneRow, toRows, wrapLine } from '../../requests/rows.ts';
import type { McpClient } from '../client.ts';

/** The narrowest of the known dialogs, Claude Code's, cuts a longer row. */
export const DIALOG_COLUMNS = 74;
/** Past this, pressing on through the pages would no longer be reading them. */
const MAX_PAGES = 5;

export interface Page {
  /**
   * `part` leads to the next page, and `decision` is the last. `elsewhere` stands in for a request that is too long
   * to show, and `notice` only informs. Nothing but a `decision` can allow.
   */
  kind: 'part' | 'decision' | 'elsewhere' | 'notice';
  rows: string[];
}

type Screen = Pick<McpClient, 'dialogRows' | 'dialogStyle'>;

/** How each style's dialog is told to allow, and to go on. */
const KEYS = {
  buttons: { allow: 'Accept', next: 'Accept' },
  typed: { allow: '"yes"', next: '"next"' },
  list: { allow: '"allow for this job"', next: '"next"' },
};

/** Iris's own sentences, wrapped. */
const toPlainRows = (text: string): string[] => wrapLine(makeVisible(text), DIALOG_COLUMNS).map((row) => row.trimEnd());

/** The first wording that fits on a row. If none does, the last is cut. */
function firstThatFits(wordings: string[]): string {
  const fitting = wordings.find((wording) => fitsIn(makeVisible(wording), DIALOG_COLUMNS));
  return toOneRow(fitting ?? wordings.at(-1) ?? '', DIALOG_COLUMNS);
}

const deadlineOf = ({ expiresAt }: OpenRequest): string => `Answer by ${formatClockTime(expiresAt)}.`;

/** A row with who asks for what, and the deadline. The hint, the chain and the id are added as far as there is room. */
function headingOf(request: OpenRequest, subject: string, position = '', hint = ''): string {
  const chain = formatChain(request.chain);
  const asides = [` (${chain}, request ${request.id})`, ` (${chain})`, ''];
  const wordings = asides.map((aside) => `${subject}${aside}${position}.${hint}`);
  return firstThatFits([...wordings, `${subject}${position}.`].map((wording) => `${wording} ${deadlineOf(request)}`));
}

/** Says how far an answer reaches. */
function footerOf({ coverage, jobIds }: OpenRequest, { dialogStyle }: Screen): string[] {
  const { allow } = KEYS[dialogStyle];
  if (dialogStyle === 'list') return coverage ? [`${allow} holds for this exact command until the job ends.`] : [];
  const reach = coverage ? 'this exact command for the whole job' : 'it this once';
  return [`${allow} allows ${reach}.${jobIds.length > 0 ? ' Esc stops the job.' : ''}`];
}

function taskRowOf({ task, chain }: OpenRequest): string[] {
  return task ? [toOneRow(`Task from ${formatChain(chain.slice(0, -1))}: ${task}`, DIALOG_COLUMNS)] : [];
}

/** A dialog cannot hold a diff, so it asks what it can state truthfully. */
function editsPage(request: OpenRequest, { dialogStyle }: Screen): Page {
  const { team, call, workdirReader } = request;
  const file = fileOf(call, workdirReader) ?? '';
  const path = relative(workdirReader.realPath(workdirReader.directory), workdirReader.realPath(file));
  const question = `May ${team.name} edit its project for this job?`;
  const firstFile = [path, `…/${path.split('/').at(-1)}`].map((name) => `First file: ${name}`);
  const afterwards = 'Then `iris diff` shows it and `iris undo` reverts it.';
  return {
    kind: 'decision',
    rows: [
      firstThatFits([`${question} ${deadlineOf(request)}`, question]),
      ...taskRowOf(request),
      firstThatFits(firstFile),
      dialogStyle === 'list' ? afterwards : `${afterwards} Esc stops the job.`,
    ],
  };
}

/** All that the person must see. A warning is Iris's own, and so has no bar. */
function bodyOf({ call, workdirReader, warning }: OpenRequest, isCompact: boolean): string[] {
  const detail = formatDetail(call, workdirReader, { forPerson: true, isCompact });
  const detailRows = detail.split('\n').flatMap((line) => toRows(line, DIALOG_COLUMNS));
  return [...(warning ? toPlainRows(warning) : []), ...detailRows];
}

/** Every page has a heading, and the last also a footer. The last page is never left without a row of the body. */
function splitBody(body: string[], rows: number): string[][] {
  const parts: string[][] = [];
  let start = 0;
  while (body.length - start > rows - 2) {
    const end = Math.min(start + rows - 1, body.length - 1);
    parts.push(body.slice(start, end));
    start = end;
  }
  return [...parts, body.slice(start)];
}

function elsewherePage(request: OpenRequest, subject: string, { dialogStyle }: Screen): Page {
  return {
    kind: 'elsewhere',
    rows: [
      headingOf(request, subject),
      'It is too long to show here, so it cannot be allowed here. To read it, run',
      '`iris requests` in another terminal, or open `iris dashboard`.',
      `${KEYS[dialogStyle].next} goes on waiting while you decide there.`,
    ],
  };
}

export function paginate(request: OpenRequest, screen: Screen): Page[] {
  if (request.coverage?.kind === 'edits') return [editsPage(request, screen)];

  // A subject that is too long for the heading, as with some MCP tools, moves into the body so that none of it is cut.
  const fullSubject = describeRequest(request.call.tool, request.chain);
  const isSubjectShort = fitsIn(makeVisible(`${fullSubject}, part 1 of 2. ${deadlineOf(request)}`), DIALOG_COLUMNS);
  const subject = isSubjectShort ? fullSubject : 'A team needs your approval';
  const lead = isSubjectShort ? [] : toRows(fullSubject, DIALOG_COLUMNS);

  const fullBody = [...lead, ...bodyOf(request, false)];
  const body = fullBody.length <= screen.dialogRows - 2 ? fullBody : [...lead, ...bodyOf(request, true)];
  const parts = splitBody(body, screen.dialogRows);
  if (parts.length > MAX_PAGES) return [elsewherePage(request, subject, screen)];

  return parts.map((part, index) => {
    const position = parts.length > 1 ? `, part ${index + 1} of ${parts.length}` : '';
    if (index < parts.length - 1) {
      // The other styles' fields say how to go on.
      const hint = screen.dialogStyle === 'buttons' ? ' Accept goes on.' : '';
      return { kind: 'part', rows: [headingOf(request, subject, position, hint), ...part] };
    }
    const hasRoomForTask = parts.length === 1 && part.length + 2 < screen.dialogRows;
    const task = hasRoomForTask ? taskRowOf(request) : [];
    const rows = [headingOf(request, subject, position), ...task, ...part, ...footerOf(request, screen)];
    return { kind: 'decision', rows };
  });
}

export function noticePage(text: string, { dialogStyle }: Screen): Page {
  return { kind: 'notice', rows: toPlainRows(dialogStyle === 'buttons' ? `${text} Press Enter to go on.` : text) };
}
