// Renders a conversation as a Markdown document, for `iris export`.
import { formatDuration } from '../base/duration.ts';
import { clip, fenced, plural, quoted } from '../base/text.ts';
import { formatDiffStat, formatFilePath, UNCERTAIN_MEANING } from '../jobs/labels.ts';
import type { DiffFile, DiffReply } from '../operations/diff.ts';
import type { Exchange, Transcript } from '../operations/transcript.ts';
import { formatUsd } from './output.ts';

/** GitHub accepts 65,536 characters in an issue or a comment. */
const MAX_POST_CHARS = 65_000;
/** The part of a post that is kept free for its title and the note about omitted messages. */
const POST_HEADER_CHARS = 1000;
const MAX_TITLE_CHARS = 500;

/** The part of a post that one job's patches may take. */
const MAX_POST_PATCH_CHARS = 20_000;

/** The diffs of a conversation's jobs, by job id. */
export type Diffs = Map<string, Pick<DiffReply, 'files' | 'notice'>>;

interface Layout {
  /** Turns a free text into a block quote, so that a code fence or a heading inside cannot affect what follows. */
  quote(text: string): string;
  maxPatchChars: number;
}

const OMITTED_NOTE = '*Earlier messages are left out.*';

const code = (text: string): string => `\`${text.replace(/[`\s]+/g, ' ')}\``;

const formatUtcMinute = (time: number): string => `${new Date(time).toISOString().slice(0, 16).replace('T', ' ')} UTC`;

function formatFooter({ status, agent, duration, costUsd, toolCalls, jobId }: Exchange): string {
  const details = [
    status,
    agent,
    duration && formatDuration(duration),
    formatUsd(costUsd),
    toolCalls && plural(toolCalls, 'tool call'),
  ];
  return `*${[...details.filter(Boolean), `job ${jobId}`].join(' · ')}*`;
}

function formatFileHeading(file: DiffFile): string {
  const size = file.isBinary ? 'binary' : `+${file.added} -${file.removed}`;
  const heading = `#### ${code(formatFilePath(file))} (${file.status}, ${size})`;
  return file.isUncertain ? `${heading}\n\nUncertain: ${UNCERTAIN_MEANING}` : heading;
}

/** A patch that would take the total past `maxChars` is left out whole. */
function formatFileDiffs(files: DiffFile[], maxChars: number): string[] {
  let charsLeft = maxChars;
  return files.map((file) => {
    const heading = formatFileHeading(file);
    if (file.isBinary || !file.patch) return heading;
    if (file.patch.length > charsLeft) return `${heading}\n\n*Left out for its length.*`;
    charsLeft -= file.patch.length;
    return `${heading}\n\n${fenced(file.patch).replace('\n', 'diff\n')}`;
  });
}

function formatChanges(
  { jobId, diffStat, isUndone }: Exchange,
  diffs: Diffs,
  { quote, maxPatchChars }: Layout,
): string {
  if (!diffStat) return '';
  const { files = [], notice } = diffs.get(jobId) ?? {};
  const heading = `### Diff: ${formatDiffStat(diffStat)}${isUndone ? ', undone' : ''}`;
  return [heading, ...(notice ? [quote(notice)] : []), ...formatFileDiffs(files, maxPatchChars)].join('\n\n');
}

function formatExchange(exchange: Exchange, diffs: Diffs, layout: Layout): string {
  const { quote } = layout;
  const { from, to, createdAt, message, goal, context, attached, response, partialResponse, error } = exchange;
  const { changedFiles, denied = [], delegated } = exchange;
  const answer = response ?? partialResponse;
  const paragraphs = [
    `## ${code(from)} asked ${code(to)}, ${formatUtcMinute(createdAt)}`,
    quote(message),
    goal && `Goal:\n\n${quote(goal)}`,
    context && `Context:\n\n${quote(context)}`,
    attached && `Attached: ${attached.map(code).join(', ')}`,
    answer && `### ${code(to)} ${response ? 'answered' : 'answered in part'}\n\n${quote(answer)}`,
    error && `Failed with ${code(error.code)}:\n\n${quote(error.message.split('\n')[0] ?? '')}`,
    changedFiles && `Changed: ${changedFiles.map(code).join(', ')}`,
    denied.map(({ tool, summary }) => `- Denied: ${code(`${tool}: ${summary}`)}`).join('\n'),
    delegated
      .map((job) => `- ${code(job.from)} asked ${code(job.to)} (${job.status}): ${code(job.message)}`)
      .join('\n'),
    formatChanges(exchange, diffs, layout),
    formatFooter(exchange),
  ];
  return paragraphs.filter(Boolean).join('\n\n');
}

function formatDocument(title: string, omitsEarlier: boolean, sections: string[]): string {
  const paragraphs = [`# ${title}`, ...(omitsEarlier ? [OMITTED_NOTE] : []), ...sections];
  return `${paragraphs.join('\n\n')}\n`;
}

function formatTitle({ exchanges }: Transcript): string {
  const teams = new Set(exchanges.flatMap(({ from, to }) => [from, to]));
  return `Conversation of ${[...teams].map(code).join(', ')}`;
}

export function toMarkdown(transcript: Transcript, diffs: Diffs): string {
  const layout = { quote: quoted, maxPatchChars: Number.POSITIVE_INFINITY };
  const sections = transcript.exchanges.map((exchange) => formatExchange(exchange, diffs, layout));
  return formatDocument(formatTitle(transcript), transcript.hasEarlier, sections);
}

/**
 * Escapes mentions, which would notify someone, and HTML and images, which would be rendered. Code is left as it
 * is.
 */
export function escapeForGitHub(text: string): string {
  // U+2060, the word joiner, is invisible but stops GitHub from recognising the syntax.
  const escapeProse = (part: string): string =>
    part
      .replace(/(?<!\w)@(?=\w)/g, '@\u2060')
      .replace(/<(?=[a-z/!?])/gi, '&lt;')
      .replaceAll('![', '!\u2060[');
  // The pattern matches a fenced code block, an inline code span, or a run of prose.
  return text.replace(
    /^( {0,3})(`{3,}|~{3,})[^`\n]*\n[\s\S]*?(?:\n {0,3}\2[`~]* *$|(?![\s\S]))|(?<![`\\])`[^`\n]+`(?!`)|[^`~\n]+/gm,
    (part, _indent, fence) => (fence || part.startsWith('`') ? part : escapeProse(part)),
  );
}

function quoteForPost(text: string): string {
  const escaped = escapeForGitHub(clip(text, MAX_POST_CHARS));
  return clip(quoted(escaped), MAX_POST_CHARS / 2);
}

/** Renders as many of the latest messages as fit in a GitHub issue or comment. */
export function toGitHubPost(transcript: Transcript, diffs: Diffs): string {
  const sections: string[] = [];
  let charsLeft = MAX_POST_CHARS - POST_HEADER_CHARS;
  for (const exchange of transcript.exchanges.toReversed()) {
    const section = formatExchange(exchange, diffs, { quote: quoteForPost, maxPatchChars: MAX_POST_PATCH_CHARS });
    if (section.length > charsLeft && sections.length > 0) break;
    sections.unshift(clip(section, charsLeft));
    charsLeft -= section.length + '\n\n'.length;
  }
  const omitsEarlier = transcript.hasEarlier || sections.length < transcript.exchanges.length;
  return formatDocument(clip(formatTitle(transcript), MAX_TITLE_CHARS), omitsEarlier, sections);
}
