// This script starts a local chain, deploys AdExCore, opens the given channel, and prints where to find them.
import { createHash } from 'node:crypto';
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);
const { ContractFactory, providers } = require('ethers');
const { Channel } = require('adex-protocol-eth/js/Channel');

// This is the bytecode of a minimal token. It keeps each balance under its owner's address, gives the supply to its
// deployer, and needs no approval. It tells its functions apart by the length of the call data.
const TOKEN = `0x${[
  '6001 6078 1b 33 55 6041 80 6012 6000 39 6000 f3', // Give 2^120 to the deployer, and install the code below.
  '6004 35', // Load the first argument.
  '36 6024 14 6032 57', // Jump if this is balanceOf, which has one argument.
  '36 6064 14 6013 57', // Jump if this is transferFrom, whose first argument is the sender.
  '50 33 5b', // In transfer, the sender is the caller.
  '6020 36 03 35', // Load the amount, which is the last argument.
  '80 82 54 10 603c 57', // Jump to the revert if the sender has too little.
  '80 82 54 03 82 55', // Debit the sender.
  '6040 36 03 35 80 54 82 01 90 55 00', // Credit the recipient.
  '5b 54 6000 52 6020 6000 f3', // Return a balance.
  '5b 6000 80 fd', // Revert the call.
]
  .join('')
  .replaceAll(' ', '')}`;
const CREATOR_KEY = `0x${'33'.repeat(32)}`;

const server = require('ganache').server({
  logging: { quiet: true },
  wallet: { accounts: [{ secretKey: CREATOR_KEY, balance: `0x${'f'.repeat(20)}` }] },
});
await server.listen(0, '127.0.0.1');
const signer = new providers.Web3Provider(server.provider).getSigner(0);
const core = await new ContractFactory(
  require('adex-protocol-eth/abi/AdExCore.json'),
  require('adex-protocol-eth/resources/bytecode/AdExCore.json'),
  signer,
).deploy();
const token = await new ContractFactory([], TOKEN, signer).deploy();

const channel = { ...JSON.parse(process.argv[2]), depositAsset: token.address };
const onChain = new Channel({
  creator: channel.creator,
  tokenAddr: channel.depositAsset,
  tokenAmount: channel.depositAmount,
  validUntil: channel.validUntil,
  validators: channel.spec.validators.map(({ id }) => id),
  spec: createHash('sha256').update(JSON.stringify(channel.spec)).digest(),
});
await (await core.channelOpen(onChain.toSolidityTuple())).wait();
channel.id = onChain.hashHex(core.address);

console.log(`rpc_url http://127.0.0.1:${server.address().port}`);
console.log(`core_address ${core.address}`);
console.log(`channel ${Buffer.from(JSON.stringify(channel)).toString('hex')}`);
