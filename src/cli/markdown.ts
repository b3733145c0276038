// Renders a conversation as a Markdown document, for `iris export`.
import { formatDuration } from '../base/duration.ts';
import { clip, plural, quoted } from '../base/text.ts';
import type { Exchange, Transcript } from '../operations/transcript.ts';
import { formatUsd } from './output.ts';

/** GitHub accepts 65,536 characters in an issue or a comment. */
const MAX_POST_CHARS = 65_000;
/** The part of a post that is kept free for its title and the note about omitted messages. */
const POST_HEADER_CHARS = 1000;
const MAX_TITLE_CHARS = 500;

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

/**
 * `quote` turns each free text into a block quote, so that a code fence or a heading inside cannot affect what
 * follows.
 */
function formatExchange(exchange: Exchange, quote: (text: string) => string): string {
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

export function toMarkdown(transcript: Transcript): string {
  const sections = transcript.exchanges.map((exchange) => formatExchange(exchange, quoted));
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
export function toGitHubPost(transcript: Transcript): string {
  const sections: string[] = [];
  let charsLeft = MAX_POST_CHARS - POST_HEADER_CHARS;
  for (const exchange of transcript.exchanges.toReversed()) {
    const section = formatExchange(exchange, quoteForPost);
    if (section.length > charsLeft && sections.length > 0) break;
    sections.unshift(clip(section, charsLeft));
    charsLeft -= section.length + '\n\n'.length;
  }
  const omitsEarlier = transcript.hasEarlier || sections.length < transcript.exchanges.length;
  return formatDocument(clip(formatTitle(transcript), MAX_TITLE_CHARS), omitsEarlier, sections);
}
