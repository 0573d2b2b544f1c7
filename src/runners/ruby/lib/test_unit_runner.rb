# frozen_string_literal: true

require_relative 'failure'
require_relative 'share'

module GorgonRuby
  # Collects a file's tests as test-unit does, and runs them through its mediator.
  class TestUnitRunner
    # The mediator would run every `at_start` and `at_exit` hook for each file.
    module HooksOnce
      def run_at_start_hooks
        hooks = class_variable_get(:@@at_start_hooks)
        hooks.shift.call until hooks.empty?
      end

      def run_at_exit_hooks; end
    end

    def initialize(args, share)
      @args = args
      @share = share
    end

    def loaded?
      defined?(::Test::Unit::AutoRunner) && defined?(::Test::Unit::TestCase::DESCENDANTS)
    end

    def before_forks
      discover(preloaded: true)
    end

    def after_fork; end

    def drop(file)
      discover
      @share.take(file)
    end

    def run(file, part, &on_test)
      share = drop(file)
      return [] if share.empty?

      part.keep_whole
      require 'test/unit/ui/testrunnermediator'
      ::Test::Unit.singleton_class.prepend(HooksOnce)
      start
      mediator = ::Test::Unit::UI::TestRunnerMediator.new(suite_of(share))
      errors = follow(mediator, on_test)
      mediator.run
      errors
    end

    def close
      ::Test::Unit.class_variable_get(:@@at_exit_hooks).each(&:call) if @started
    end

    private

    def start
      @started = true
      ::Test::Unit.run_at_start_hooks
    rescue StandardError, ScriptError => e
      raise Refusal, "An at_start hook failed: #{Failure.of(e)}"
    end

    def discover(**options)
      @share.discover(::Test::Unit::TestCase::DESCENDANTS, **options) do |test_case|
        test_case.suite.tests.grep(::Test::Unit::TestCase).map { |test| test.method_name.to_s }.uniq
      end
    end

    def filters
      @filters ||= ::Test::Unit::AutoRunner.new(false).then do |runner|
        runner.prepare
        runner.process_args(@args.dup)
        runner.filters
      end
    rescue SystemExit
      raise Refusal, "test-unit refuses its arguments: #{@args.join(' ')}"
    end

    # With their superclasses, whose `startup` and `shutdown` go around them.
    def suite_of(share)
      require 'test/unit/collector/descendant'
      classes = ::Test::Unit::TestCase::DESCENDANTS.select { |known| share.keys.any? { |own| own <= known } }
      collector = ::Test::Unit::Collector::Descendant.new
      collector.filter = [->(test) { share.fetch(test.class, []).include?(test.method_name.to_s) }, *filters]
      ::Test::Unit::TestSuite.new.tap { |suite| collector.add_test_cases(suite, classes) }
    end

    # Returns the list that failures outside any test are added to.
    def follow(mediator, on_test)
      errors = []
      faults = nil
      mediator.add_listener(::Test::Unit::TestCase::STARTED_OBJECT) { faults = [] }
      mediator.add_listener(::Test::Unit::TestResult::FAULT) do |fault|
        if faults then faults << fault
        elsif failure?(fault) then errors << Failure.text(fault.long_display)
        end
      end
      mediator.add_listener(::Test::Unit::TestCase::FINISHED_OBJECT) do |test|
        on_test.call(describe(test, faults))
        faults = nil
      end
      errors
    end

    def failure?(fault)
      fault.is_a?(::Test::Unit::Failure) || fault.is_a?(::Test::Unit::Error)
    end

    def describe(test, faults)
      failures = faults.select { |fault| failure?(fault) }
      status = faults.all?(::Test::Unit::Notification) ? 'passed' : 'skipped'
      {
        name: test.name,
        status: failures.empty? ? status : 'failed',
        message: (failures.map { |fault| explain(fault) }.join("\n\n") unless failures.empty?),
        durationMs: (test.elapsed_time.to_f * 1000).round
      }
    end

    def explain(fault)
      frames = Array(fault.location).map { |frame| "    #{frame}" }
      Failure.text([fault.message, *frames].map { |line| JsonLine.utf8(line.to_s) }.join("\n"))
    end
  end
end
