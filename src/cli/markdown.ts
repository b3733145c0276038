// A conversation as a Markdown document.
import { formatDuration } from '../base/duration.ts';
import { clip, plural, quoted } from '../base/text.ts';
import type { Exchange, Transcript } from '../operations/transcript.ts';
import { dollars } from './output.ts';

const code = (text: string): string => `\`${text.replace(/[`\s]+/g, ' ')}\``;

/** Each text is a quotation, so that a fence or a heading in it ends with it. */
function sectionOf(exchange: Exchange, shown: (text: string) => string): string {
  const { from, to, createdAt, message, goal, context, attached, response, partialResponse, error, status } = exchange;
  const { agent, duration, costUsd, toolCalls, changedFiles, denied = [], delegated, jobId } = exchange;
  const said = response ?? partialResponse;
  const facts = [
    status,
    agent,
    duration && formatDuration(duration),
    dollars(costUsd),
    toolCalls && plural(toolCalls, 'tool call'),
  ];
  const parts = [
    `## ${code(from)} asked ${code(to)}, ${new Date(createdAt).toISOString().slice(0, 16).replace('T', ' ')} UTC`,
    shown(message),
    goal && `Goal:\n\n${shown(goal)}`,
    context && `Context:\n\n${shown(context)}`,
    attached && `Attached: ${attached.map(code).join(', ')}`,
    said && `### ${code(to)} ${response ? 'answered' : 'had got this far'}\n\n${shown(said)}`,
    error && `Failed with ${code(error.code)}:\n\n${shown(error.message.split('\n')[0] ?? '')}`,
    changedFiles && `Changed: ${changedFiles.map(code).join(', ')}`,
    denied.map(({ tool, summary }) => `- Denied: ${code(`${tool}: ${summary}`)}`).join('\n'),
    delegated
      .map((job) => `- ${code(job.from)} asked ${code(job.to)} (${job.status}): ${code(job.message)}`)
      .join('\n'),
    `*${[...facts.filter(Boolean), `job ${jobId}`].join(' · ')}*`,
  ];
  return parts.filter(Boolean).join('\n\n');
}

const LEFT_OUT = '*Earlier messages are left out.*';

const document = (title: string, isCut: boolean, sections: string[]): string =>
  `${[`# ${title}`, ...(isCut ? [LEFT_OUT] : []), ...sections].join('\n\n')}\n`;

function titleOf({ exchanges }: Transcript): string {
  const teams = new Set(exchanges.flatMap(({ from, to }) => [from, to]));
  return `Conversation of ${[...teams].map(code).join(', ')}`;
}

export const toMarkdown = (transcript: Transcript): string =>
  document(
    titleOf(transcript),
    transcript.hasEarlier,
    transcript.exchanges.map((exchange) => sectionOf(exchange, quoted)),
  );

/** GitHub takes 65,536 characters. */
const POST_CHARS = 65_000;

/** Outside code, a mention would notify somebody, and HTML or an image would not stay text. */
export function defused(text: string): string {
  const prose = (part: string): string =>
    part
      .replace(/(?<!\w)@(?=\w)/g, '@\u2060')
      .replace(/<(?=[a-z/!?])/gi, '&lt;')
      .replaceAll('![', '!\u2060[');
  return text.replace(
    /^( {0,3})(`{3,}|~{3,})[^`\n]*\n[\s\S]*?(?:\n {0,3}\2[`~]* *$|(?![\s\S]))|(?<![`\\])`[^`\n]+`(?!`)|[^`~\n]+/gm,
    (part, _indent, fence) => (fence || part.startsWith('`') ? part : prose(part)),
  );
}

/** For GitHub: the last messages that fit. */
export function toPost(transcript: Transcript): string {
  const sections: string[] = [];
  let room = POST_CHARS - 1000;
  for (const exchange of transcript.exchanges.toReversed()) {
    const section = sectionOf(exchange, (text) => clip(quoted(defused(clip(text, POST_CHARS))), POST_CHARS / 2));
    if (section.length > room && sections.length > 0) break;
    sections.unshift(clip(section, room));
    room -= section.length + 2;
  }
  return document(
    clip(titleOf(transcript), 500),
    transcript.hasEarlier || sections.length < transcript.exchanges.length,
    sections,
  );
}
