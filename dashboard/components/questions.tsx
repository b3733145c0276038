// The body of a request's card when the agent has asked questions.
import { type ReactElement, useState } from 'react';
import { printable } from '../../src/base/text.ts';
import type { RequestView } from '../../src/requests/request.ts';
import { alreadyReported } from '../api/client.ts';
import { Composer } from './composer.tsx';
import { Markdown } from './markdown.tsx';

/** Asks a request's questions one at a time, and sends all the answers after the last. */
export function Questions({
  request,
  onAnswer,
}: {
  request: RequestView;
  onAnswer(text: string): Promise<unknown>;
}): ReactElement {
  const { questions = [] } = request;
  const [answers, setAnswers] = useState<string[]>([]);
  const currentIndex = answers.length;
  const current = questions[currentIndex];
  const answer = async (text: string): Promise<void> => {
    // With several questions, the agent receives one line for each answer.
    const allAnswers = [...answers, questions.length > 1 ? text.replaceAll('\n', ' ') : text];
    if (allAnswers.length < questions.length) {
      setAnswers(allAnswers);
    } else {
      await onAnswer(allAnswers.join('\n'));
    }
  };
  return (
    <>
      {questions.length > 1 && <p className="muted small">{`Question ${currentIndex + 1} of ${questions.length}`}</p>}
      <Markdown text={current?.question ?? request.summary} />
      <div className="row">
        {[...new Set(current?.options)].map((option) => (
          <button type="button" key={option} onClick={() => answer(option).catch(alreadyReported)}>
            {printable(option)}
          </button>
        ))}
      </div>
      <Composer key={currentIndex} label="Your answer" submitLabel="Answer" onSend={answer} />
    </>
  );
}
