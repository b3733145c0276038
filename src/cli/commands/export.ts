// `iris export`: prints a conversation as Markdown, or posts it to GitHub with the user's `gh`.
import { type Command, Option } from 'commander';
import { IrisError, messageOf } from '../../base/errors.ts';
import { isDirectory } from '../../base/paths.ts';
import { preview, printable } from '../../base/text.ts';
import { jobDiff } from '../../operations/diff.ts';
import { exportConversation, type Transcript } from '../../operations/transcript.ts';
import { type Flags, wholeNumber } from '../flags.ts';
import { callOperation, withFlagsOf } from '../hub-client.ts';
import { ExternalTool } from '../launcher/external-tool.ts';
import { type Diffs, escapeForGitHub, toGitHubPost, toMarkdown } from '../markdown.ts';
import { print, printJson } from '../output.ts';

const MAX_TITLE_CHARS = 100;

interface ExportFlags extends Flags {
  issue?: boolean;
  pr?: number;
  repo?: string;
  title?: string;
  diff: boolean;
}

/** A diff that cannot be read, as when its machine is unreachable, is replaced by the reason. */
async function readDiffs({ exchanges }: Transcript): Promise<Diffs> {
  const diffs: Diffs = new Map();
  for (const { jobId } of exchanges.filter(({ diffStat }) => diffStat)) {
    const toNotice = (error: unknown): { files: []; notice: string } => ({ files: [], notice: messageOf(error) });
    diffs.set(jobId, await callOperation(jobDiff, { jobId }).catch(toNotice));
  }
  return diffs;
}

async function exportJob(jobId: string, { issue, pr, repo, title, json, limit, diff }: ExportFlags): Promise<void> {
  const postsToGitHub = issue === true || pr !== undefined;
  if (!postsToGitHub && (repo ?? title) !== undefined) {
    throw new IrisError(
      'invalid_input',
      '--repo and --title apply only when posting to GitHub.',
      'Add --issue, or --pr with a number.',
    );
  }
  const transcript = await callOperation(exportConversation, { jobId, limit, locate: postsToGitHub && !repo });
  const diffs: Diffs = diff ? await readDiffs(transcript) : new Map();
  if (!postsToGitHub) {
    const markdown = toMarkdown(transcript, diffs);
    return json ? printJson({ markdown }) : print(markdown.trimEnd());
  }

  const { path, repository = repo, exchanges } = transcript;
  const cwd = path && isDirectory(path) ? path : undefined;
  if (!cwd && !repository) {
    throw new IrisError(
      'not_found',
      'Iris cannot tell which repository this job belongs to.',
      'Name it with --repo owner/name.',
    );
  }
  const lastMessage = exchanges.at(-1)?.message ?? 'A conversation';
  const issueTitle = title ?? escapeForGitHub(printable(preview(lastMessage, MAX_TITLE_CHARS)));
  const ghCommand = issue ? ['issue', 'create', `--title=${issueTitle}`] : ['pr', 'comment', String(pr)];
  const gh = new ExternalTool('gh', 'Without --issue or --pr, `iris export` prints the text.');
  const args = [...ghCommand, '--body-file=-', ...(repository ? [`--repo=${repository}`] : [])];
  const url = await gh.run(args, { cwd, input: printable(toGitHubPost(transcript, diffs)) });
  if (json) {
    printJson({ url });
  } else {
    print(url);
  }
}

export function register(program: Command): void {
  const command = program
    .command('export')
    .summary('Print a conversation as Markdown, or post it to GitHub')
    .description(exportConversation.description)
    .argument('<job>')
    .addOption(new Option('--issue', "Post it as a new issue in the team's repository, using gh").conflicts('pr'))
    .option('--pr <n>', 'Post it as a comment on this pull request', wholeNumber(1, Number.MAX_SAFE_INTEGER))
    .option('--repo <owner/name>', "Post to this repository instead of the team's")
    .option('--no-diff', "Leave out the jobs' diffs")
    .option('--title <text>', "The issue's title. Default: the job's message");
  withFlagsOf(command, exportConversation, ['jobId', 'locate']).action(exportJob);
}
