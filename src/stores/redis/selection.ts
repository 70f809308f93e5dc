import { messageOf } from '../../errors';
import { databaseOf, isCluster, type Client } from './clients';

interface Question {
  database: number;
  answer?: 'granted' | Error;
}

const questions = new WeakMap<object, Question>();

/** If its `SELECT` is refused, ioredis becomes ready all the same, on database 0. So we ask again. */
export function isOnItsDatabase(client: Client): boolean {
  return databaseOf(client) === 0 || questionFor(client)?.answer === 'granted';
}

/** Asks about a ready client's database, or throws the refusal that the last asking met. */
export function confirmDatabase(client: Client): void {
  if (isCluster(client) || isOnItsDatabase(client)) return;
  const earlier = questionFor(client);
  if (earlier?.answer instanceof Error) {
    questions.delete(client.stream);
    throw earlier.answer;
  }
  if (earlier) return;
  const question: Question = { database: databaseOf(client) };
  questions.set(client.stream, question);
  client.select(question.database).then(
    () => (question.answer = 'granted'),
    (error) =>
      (question.answer = new Error(
        `could not select Redis database ${question.database} (${messageOf(error)})`,
      )),
  );
}

function questionFor(client: Client): Question | undefined {
  const question = isCluster(client) ? undefined : questions.get(client.stream);
  return question?.database === databaseOf(client) ? question : undefined;
}
