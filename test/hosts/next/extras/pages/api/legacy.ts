import type { NextApiRequest, NextApiResponse } from 'next';

export default async function revalidate(_: NextApiRequest, response: NextApiResponse) {
  await response.revalidate('/legacy/shelf');
  response.status(204).end();
}
