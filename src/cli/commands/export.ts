import { type Command, Option } from 'commander';
import { IrisError } from '../../base/errors.ts';
import { isDirectory } from '../../base/paths.ts';
import { preview, printable } from '../../base/text.ts';
import { exportConversation } from '../../operations/transcript.ts';
import { type Flags, wholeNumber } from '../flags.ts';
import { call, withFlagsOf } from '../hub-client.ts';
import { Tool } from '../launcher/tool.ts';
import { defused, toMarkdown, toPost } from '../markdown.ts';
import { print, printJson } from '../output.ts';

interface ExportFlags extends Flags {
  issue?: boolean;
  pr?: number;
  repo?: string;
  title?: string;
}

async function exportJob(jobId: string, { issue, pr, repo, title, json, limit }: ExportFlags): Promise<void> {
  const posts = issue === true || pr !== undefined;
  if (!posts && (repo ?? title) !== undefined) {
    throw new IrisError('invalid_input', '--repo and --title are for a post.', 'Add --issue, or --pr with a number.');
  }
  const transcript = await call(exportConversation, { jobId, limit, locate: posts && !repo });
  if (!posts) return json ? printJson({ markdown: toMarkdown(transcript) }) : print(toMarkdown(transcript).trimEnd());

  const { path, repository = repo, exchanges } = transcript;
  const cwd = path && isDirectory(path) ? path : undefined;
  if (!cwd && !repository) {
    throw new IrisError(
      'not_found',
      'Iris cannot tell which repository this job belongs to.',
      'Name it with --repo owner/name.',
    );
  }
  const subject = title ?? defused(printable(preview(exchanges.at(-1)?.message ?? 'A conversation', 100)));
  const what = issue ? ['issue', 'create', `--title=${subject}`] : ['pr', 'comment', String(pr)];
  const gh = new Tool('gh', 'Without --issue or --pr, `iris export` prints the text.');
  const args = [...what, '--body-file=-', ...(repository ? [`--repo=${repository}`] : [])];
  const url = await gh.run(args, { cwd, input: printable(toPost(transcript)) });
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
    .addOption(new Option('--issue', "Post it as a new issue of the team's repository, with your gh").conflicts('pr'))
    .option('--pr <n>', 'Post it as a comment on that pull request', wholeNumber(1, Number.MAX_SAFE_INTEGER))
    .option('--repo <owner/name>', "In place of the team's")
    .option('--title <text>', "Of the issue. Default: the job's message");
  withFlagsOf(command, exportConversation, ['jobId', 'locate']).action(exportJob);
}
