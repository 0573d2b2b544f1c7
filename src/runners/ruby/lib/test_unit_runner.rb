# frozen_string_literal: true

require_relative 'driver'
require_relative 'failure'
require_relative 'part'

module GorgonRuby
  # Collects the tests as test-unit does, and runs one file's at a time through its mediator.
  class TestUnitRunner
    # The mediator would run every `at_start` and `at_exit` hook for each file.
    module HooksOnce
      def run_at_start_hooks
        hooks = class_variable_get(:@@at_start_hooks)
        hooks.shift.call until hooks.empty?
      end

      def run_at_exit_hooks; end
    end

    # `called`: the suite is a call that the project's own command made.
    def initialize(args, called:)
      @args = args
      @called = called
    end

    def loaded?
      defined?(::Test::Unit::AutoRunner) && defined?(::Test::Unit::TestCase::DESCENDANTS)
    end

    def containers
      ::Test::Unit::TestCase::DESCENDANTS
    end

    def plan(loader)
      return [] if containers.empty?

      @parents = {}.compare_by_identity
      (Driver.collected ? leaves_of(Driver.collected, []) : collect(loader)).map do |test|
        SuiteTest.new(self, loader.file_of_method(test.class, test.method_name), test.name, test, [2], 0, true)
      end
    end

    def session(_complain)
      require 'test/unit/ui/testrunnermediator'
      ::Test::Unit.singleton_class.prepend(HooksOnce)
      start
      yield
      ::Test::Unit.class_variable_get(:@@at_exit_hooks).each(&:call)
    end

    def run(tests, part)
      mediator = ::Test::Unit::UI::TestRunnerMediator.new(suite_of(tests, 0))
      errors = follow(mediator) do |test, result|
        part.ran(test, test.elapsed_time)
        yield result
      end
      mediator.run
      errors
    end

    def shuffle; end

    private

    def start
      ::Test::Unit.run_at_start_hooks
    rescue StandardError, ScriptError => e
      raise GorgonError, "An at_start hook failed: #{Failure.of(e)}"
    end

    def collect(loader)
      require 'test/unit/collector/descendant'
      collector = ::Test::Unit::Collector::Descendant.new
      collector.filter = filters
      leaves_of(collector.collect, []).reject { |test| unused_placeholder?(test, loader) }
    end

    # A project's script that has test-unit search a folder passes over the base classes that it loaded first. A suite
    # that is configured in its place must do the same.
    def unused_placeholder?(test, loader)
      return false if @called || test.method_name != 'default_test' || loader.loaded_by_file?(test.class)

      Dir['test/run[-_]test.rb'].any? { |script| File.binread(script).match?(/AutoRunner\.run\(true/n) }
    end

    def filters
      ::Test::Unit::AutoRunner.new(false).then do |runner|
        runner.prepare
        runner.process_args(@args.dup)
        runner.filters
      end
    rescue SystemExit
      raise GorgonError, "test-unit refuses its arguments: #{@args.join(' ')}"
    end

    def leaves_of(node, parents)
      return node.tests.flat_map { |child| leaves_of(child, [*parents, node]) } if node.is_a?(::Test::Unit::TestSuite)

      @parents[node] = parents
      [node]
    end

    # Copies of the suites around these tests, so that each class's `startup` and `shutdown` go around them.
    def suite_of(tests, depth)
      children = tests.chunk_while { |one, other| @parents[one][depth + 1].equal?(@parents[other][depth + 1]) }
      members = children.flat_map { |own| @parents[own.first][depth + 1] ? [suite_of(own, depth + 1)] : own }
      @parents[tests.first][depth].dup.tap { |suite| suite.instance_variable_set(:@tests, members) }
    end

    # Returns the list that failures outside any test are added to.
    def follow(mediator)
      errors = []
      faults = nil
      mediator.add_listener(::Test::Unit::TestCase::STARTED_OBJECT) { faults = [] }
      mediator.add_listener(::Test::Unit::TestResult::FAULT) do |fault|
        if faults then faults << fault
        elsif failure?(fault) then errors << Failure.text(fault.long_display)
        end
      end
      mediator.add_listener(::Test::Unit::TestCase::FINISHED_OBJECT) do |test|
        yield test, describe(test, faults)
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
