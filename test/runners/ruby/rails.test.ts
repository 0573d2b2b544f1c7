import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { cluster } from '../../support/cluster.ts';
import { assertExit, project, tempFolder } from '../../support/project.ts';

// Each file waits for all four to be running, so that every worker has one and their rows exist together.
const modelTest = (name) => `
  require 'test_helper'
  class ${name}Test < ActiveSupport::TestCase
    self.use_transactional_tests = false
    test 'has the database to itself' do
      Widget.create!(name: '${name}')
      note 'test', Widget.connection.raw_connection.filename
      sleep 0.02 until File.readlines(ENV['EVENTS']).grep(/^test /).size == 4
      assert_equal ['${name}'], Widget.pluck(:name)
    end
  end`;

const APP = {
  Gemfile: `gem 'railties'\ngem 'activerecord'\ngem 'sqlite3'`,
  'config/application.rb': `
      require 'rails'
      require 'active_record/railtie'
      def note(*words)
        File.write(ENV['EVENTS'], "#{words.insert(1, ENV['GORGON_LISTENER']).join(' ')}\\n", mode: 'a')
      end
      class Shop < Rails::Application
        config.root = File.expand_path('..', __dir__)
        config.load_defaults Rails::VERSION::STRING.to_f
        config.eager_load = false
        config.cache_classes = true
        config.after_initialize { note 'boot' }
      end`,
  'config/environment.rb': `require_relative 'application'\nRails.application.initialize!`,
  'config/database.yml': 'test:\n  adapter: sqlite3\n  database: db/test.sqlite3\n',
  'db/schema.rb': `ActiveRecord::Schema.define { create_table(:widgets) { |t| t.string :name } }`,
  'app/models/widget.rb': 'class Widget < ActiveRecord::Base; end',
  'test/test_helper.rb': `
      require_relative '../config/environment'
      require 'rails/test_help'
      ActiveSupport::TestCase.parallelize(workers: 8)`,
  ...Object.fromEntries(['A', 'B', 'C', 'D'].map((name) => [`test/models/${name}_test.rb`, modelTest(name)])),
};

test('a Rails app boots once on each listener, and each worker has its own database', async (t) => {
  const events = join(tempFolder(t), 'events');
  const pool = cluster(t);
  const listening = pool.listeners(['box-1', 'box-2'], { slots: 2 });
  const p = project(t, {
    'gorgon.json': {
      files: ['test/**/*_test.rb'],
      env: { EVENTS: events },
      job: { callbacks: { callbacks_class_file: 'test/gorgon_callbacks.rb' } },
    },
    ...APP,
    'test/gorgon_callbacks.rb': `
      class ShopCallbacks < Gorgon::DefaultCallbacks
        def before_creating_workers
          ENV['RAILS_ENV'] = 'test'
          require 'test_helper'
        end

        def before_start
          @database = Rails.root.join("db/test-#{ENV['GORGON_WORKER_ID']}.sqlite3").to_s
          ActiveRecord::Base.establish_connection(adapter: 'sqlite3', database: @database)
          load Rails.root.join('db/schema.rb')
        end

        def after_complete
          File.delete(@database)
          note 'dropped', @database
        end
      end
      Gorgon.callbacks = ShopCallbacks.new`,
  });
  await listening;
  const run = await p.start(pool.flags);

  assertExit(run, 0);
  assert.equal(run.report.totals.tests.passed, 4);
  const lines = fs.readFileSync(events, 'utf8').trim().split('\n');
  const noted = (word) =>
    lines.flatMap((line) => (line.startsWith(word) ? line.slice(word.length + 1) : [])).toSorted();
  assert.deepEqual(noted('boot'), ['box-1', 'box-2']);
  assert.deepEqual(
    noted('test').map((line) => line.replace(/ .*\//, ' ')),
    ['box-1 test-1.sqlite3', 'box-1 test-2.sqlite3', 'box-2 test-1.sqlite3', 'box-2 test-2.sqlite3'],
  );
  assert.equal(new Set(noted('test').map((line) => line.split(' ')[1])).size, 4);
  assert.deepEqual(noted('dropped'), noted('test'));
});

test('with no config, a Rails app that calls parallelize gets a database for each worker from Rails', async (t) => {
  const events = join(tempFolder(t), 'events');
  const run = await project(t, APP).start(['--workers', '4'], { env: { EVENTS: events, RAILS_ENV: 'test' } });

  assertExit(run, 0);
  assert.deepEqual(
    fs
      .readFileSync(events, 'utf8')
      .replaceAll(/\/.*\//g, '')
      .trim()
      .split('\n')
      .toSorted(),
    ['boot local', ...[0, 1, 2, 3].map((number) => `test local test.sqlite3-${number}`)],
  );
});

test('the callbacks of init rails give each worker its own database', async (t) => {
  const events = join(tempFolder(t), 'events');
  const helper = `require_relative '../config/environment'\nrequire 'rails/test_help'`;
  const p = project(t, {
    ...APP,
    'test/test_helper.rb': helper,
    'package.json': { scripts: { test: 'node --test app/a.test.js' } },
    'app/a.test.js': `require('node:test')('js', () => {});`,
  });
  assertExit(await p.gorgon(['init', 'rails']), 0);
  const run = await p.start(['--workers', '4'], { env: { EVENTS: events } });

  assertExit(run, 0);
  assert.equal(run.report.totals.tests.passed, 5);
  const noted = fs.readFileSync(events, 'utf8');
  assert.equal(noted.match(/^boot/gm).length, 1);
  assert.equal(new Set(noted.match(/^test .*/gm)).size, 4);
});
