# frozen_string_literal: true

require_relative 'autorun'
require_relative 'driver'
require_relative 'exit_handlers'
require_relative 'failure'
require_relative 'json_line'
require_relative 'loader'
require_relative 'minitest_runner'
require_relative 'rails_workers'
require_relative 'rspec_runner'
require_relative 'test_unit_runner'

module GorgonRuby
  # A suite and its frameworks. A file's name says how it is loaded; then every framework runs what the file
  # gave it, so that no test is passed over for being in a file of the wrong name.
  class Project
    # As `hasTestName` in ../detect.ts.
    TEST_NAME = /_test\.rb\z|\Atest[_-](?!.*_spec\.rb\z)/n

    def initialize(init)
      @suite = init['suite']
      @data = @suite['data']
      args = @data['args']
      @other_specs = @data['otherSpecs'].to_a.map { |path| File.realpath(path).b }
      @rails = RailsWorkers.new(init['slots'])
      @rspec = RSpecRunner.new(@data['rspec'] ? args : [], init['seed'], @suite['reporters'])
      own_args = @suite['runner'] == 'rspec' ? [] : args
      @minitest = MinitestRunner.new(own_args, init['seed'])
      @runners = [@rspec, @minitest, TestUnitRunner.new(own_args, called: !@suite['script'].nil?)]
    end

    # Does what the framework's own command does before it loads any of the project.
    def prepare
      folders = @data['loadPath'].map { |folder| File.expand_path(folder) }
      $LOAD_PATH.unshift(*folders.select { |folder| File.directory?(folder) })
      ENV['RAILS_ENV'] = 'test' if @data['rails'] && !@suite['env'].key?('RAILS_ENV')
      @rspec.prepare if @data['rspec']
    end

    # Loads the suite, unless it is loaded already. `file_list` is from the calling process's `init`. Loading stops
    # early when the block returns true.
    def load_suite(manager, file_list)
      return if @tests

      @loader = Loader.new(file_list, @data['drivenFiles'])
      ExitHandlers.watch do
        @loader.watch_classes { load_helpers }
        @loader.load_all(manager, -> { @runners.map { |runner| runner.loaded? ? runner.containers : [] } }) do |file|
          return if block_given? && yield

          load_file(file) unless @data['driver']
        end
      end
      ExitHandlers.each_early { |handler| run_early(handler) }
      plan
    end

    # Call it in a worker, before it loads anything more.
    def start_worker(forked:)
      @minitest.leave_after_run_to_host if forked && @minitest.loaded?
      @rails.after_fork
    end

    # Each framework's whole run, with its suite hooks and reporters, goes around the block.
    def session(manager, &work)
      report_problem = ->(message) { manager.post(type: 'problem', message: message, withOutput: true) }
      @active.reverse.inject(work) { |inner, runner| -> { runner.session(report_problem, &inner) } }.call
    end

    # The `order` field of `ready` in src/protocol/worker.ts.
    def order
      stage = 0
      @tests.chunk_while { |one, other| one.file == other.file }.map do |run|
        [run.first.file, run.size, stage = [stage, run.last.stage.to_i].max]
      end
    end

    # Yields each test's result, and returns the rest of the `done` message.
    def run(file, part, &on_test)
      return { errors: [@loader.errors[file]], noRetry: 'load-error' } if @loader.errors[file]

      by_runner = part.choose(@by_file.fetch(file, [])).group_by(&:runner)
      errors = by_runner.flat_map { |runner, tests| runner.run(tests.map(&:handle), part, &on_test) }
      { errors: errors, split: part.split, shuffle: by_runner.keys.first&.shuffle }
    end

    # Call it after each `run`.
    def save_results(file, path)
      File.binwrite(path, JsonLine.generate(@rspec.take_results)) if path && !@loader.errors[file]
    end

    # Pairs of a name and the reason.
    def unrun_reporters
      @rspec.unrun_reporters + @minitest.unrun_reporters
    end

    def clean_ups
      [-> { @minitest.close if @minitest.loaded? }, @rails.method(:close)]
    end

    private

    def load_helpers
      require_as_rake_does if @data['rakeLoader']
      @data['requires'].each { |name| require name }
      TOPLEVEL_BINDING.eval(@data['prelude'], '-e') if @data['prelude']
      Driver.load(@data['driver'], @data['args']) if @data['driver']
      @rspec.configure if @data['rspec']
    rescue SystemExit => e
      raise GorgonError, "The project exited with code #{e.status} while it loaded."
    rescue StandardError, ScriptError => e
      raise GorgonError, Failure.of(e)
    ensure
      Autorun.disable
    end

    # Tests come to rely on what Rake's loader requires, above all FileUtils.
    def require_as_rake_does
      require 'rake/file_list'
    rescue LoadError
      require 'fileutils'
    end

    def rspec_file?(file)
      return true if @suite['runner'] == 'rspec'

      @data['rspec'] && !TEST_NAME.match?(File.basename(file).b) && !@other_specs.include?(file.b)
    end

    def load_file(file)
      return @rspec.load_spec(file) if rspec_file?(file)

      @rspec.with_minitest_describe { file.end_with?('.rb') ? require(file) : load(file) }
    end

    # Runs an exit handler that comes before the tests. If it fails, the framework would run no test.
    def run_early(handler)
      handler.call
    rescue StandardError, ScriptError, SystemExit => e
      return if e.is_a?(SystemExit) && e.success?

      raise GorgonError, "An at_exit block that comes before the tests failed: #{Failure.of(e)}"
    end

    def plan
      plans = @runners.select(&:loaded?).to_h { |runner| [runner, runner.plan(@loader)] }
      @active = plans.select { |runner, tests| tests.any? || (runner == @rspec && @data['rspec']) }.keys
      @tests = plans.values.flatten(1).reject { |test| @loader.errors[test.file] }
      @tests.select! { |test| @loader.chosen?(test.file) } if @data['driver']
      @by_file = @tests.group_by(&:file)
    end
  end
end
