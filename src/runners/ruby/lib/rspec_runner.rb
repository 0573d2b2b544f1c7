# frozen_string_literal: true

require_relative 'failure'
require_relative 'part'
require_relative 'rspec_formatters'
require_relative 'rspec_options'
require_relative 'rspec_recording'

module GorgonRuby
  # Does what `RSpec::Core::Runner` does, with the examples of one file at a time.
  class RSpecRunner
    # Having a formatter keeps RSpec from adding its default one.
    class Silent
      def initialize(_output); end
    end

    # Collects errors outside examples, in RSpec's words. The reporter of a sandbox has no list to add to.
    module OutsideErrors
      def notify_non_example_exception(*)
        @gorgon_errors = @configuration.instance_variable_get(:@gorgon_errors)
        super
      ensure
        @gorgon_errors = nil
      end

      def message(text)
        @gorgon_errors ? @gorgon_errors << Failure.text(text).lstrip : super
      end
    end

    # RSpec's global `describe` hides minitest's.
    module MinitestDescribe
      ruby2_keywords def describe(*args, &block)
        return super unless Thread.current[:gorgon_loads_test] && Kernel.private_method_defined?(:describe)

        Kernel.instance_method(:describe).bind_call(self, *args, &block)
      end
    end

    # With `reporters`, the names of the formatters that run on the originator, it keeps what they need.
    def initialize(args, seed, reporters)
      @reporters = reporters
      @recordings = []
      @args = args
      @seed = seed
      @errors = []
    end

    def loaded?
      defined?(::RSpec::Core::World)
    end

    def containers
      world.example_groups
    end

    def prepare
      @options = RSpecOptions.read(@args)
      # Under RSpec's own command, its default formatter has loaded StringIO and more.
      require 'rspec/core/formatters/progress_formatter'
      # Sets the job's seed in place of RSpec's random one. A seed that the project gives still wins.
      config.ordering_manager.instance_variable_set(:@seed, @seed)
      ::RSpec::Core::Reporter.prepend(OutsideErrors)
      RSpecFormatters.hold_back { |_, output| !RSpecFormatters.file?(output) }
      config.instance_variable_set(:@gorgon_errors, @errors)
    end

    def configure
      return if @configured

      @configured = true
      prepare unless @options
      @options.configure(config)
      # Finding the files turns `file:line` arguments into filters.
      config.files_to_run
      raise_on_errors
    end

    def load_spec(file)
      load file
      config.loaded_spec_files << file
    end

    # Runs the block with a bare `describe` meaning minitest's, and not RSpec's.
    def with_minitest_describe
      if @options && ::RSpec::Core::DSL.exposed_globally?
        [Module, TOPLEVEL_BINDING.receiver.singleton_class].each { |owner| owner.prepend(MinitestDescribe) }
      end
      Thread.current[:gorgon_loads_test] = true
      yield
    ensure
      Thread.current[:gorgon_loads_test] = nil
    end

    # The examples that the filters leave, in the order that RSpec runs them.
    def plan(loader)
      return [] unless @configured || world.example_groups.any?

      configure
      file_of = ->(group) { loader.file_of(group, group.metadata[:absolute_file_path]) }
      world.example_groups.reject! { |group| loader.errors[file_of.call(group)] }
      config.instance_variable_set(:@spec_files_loaded, true)
      # It is also where `run_all_when_everything_filtered` takes effect.
      world.announce_filters
      keys = world.example_groups.each_with_index.to_h
      custom_order = config.ordering_registry.fetch(:global).is_a?(::RSpec::Core::Ordering::Custom)
      world.ordered_example_groups.each_with_index.flat_map do |group, turn|
        group.descendants.flat_map(&:filtered_examples).map do |example|
          name = "#{example.id} #{example.full_description}"
          SuiteTest.new(self, file_of.call(group), name, example, [0, keys[group]], custom_order ? turn : 0)
        end
      end
    end

    def session(report_problem)
      start
      count = world.example_count
      config.reporter.report(count) do
        config.with_suite_hooks do
          raise_on_errors
          report_problem.call('RSpec ran no example, and `fail_if_no_examples` is set.') if count.zero? && fails_empty?
          yield
        end
      end
      @errors.each(&report_problem)
    end

    def run(examples, part, &on_test)
      @part = part
      @on_test = on_test
      examples.group_by { |example| example.example_group.parent_groups.last }.each do |top, own|
        chosen = own.group_by(&:example_group)
        top.descendants.each { |group| world.filtered_examples[group] = chosen.fetch(group, []) }
        top.run(config.reporter)
      end
      @errors << 'RSpec stopped before it had run the whole file.' if world.wants_to_quit
      world.wants_to_quit = false
      @errors.slice!(0..)
    end

    def shuffle
      { seed: config.seed.to_s, args: ['--seed', config.seed.to_s] } if config.seed_used?
    end

    # What the examples since the last call gave, for ../replay.rb.
    def take_results
      { examples: @recordings.slice!(0..), seed: (config.seed if @configured && config.seed_used?) }
    end

    # The formatters that a spec file has added, where the listing could not see them.
    def unrun_reporters
      names = RSpecFormatters.held.map { |formatter,| RSpecFormatters.name_of(formatter) } - @reporters.to_a
      names.uniq.map { |name| [name, RSpecFormatters::NOT_FOUND] }
    end

    def example_finished(notification)
      example = notification.example
      @recordings << RSpecRecording.of(example) if @reporters
      result = example.execution_result
      @part.ran(example, result.run_time)
      @on_test.call(
        name: example.full_description,
        status: result.status == :pending ? 'skipped' : result.status.to_s,
        message: (explain(example) if result.status == :failed),
        durationMs: (result.run_time.to_f * 1000).round
      )
    end

    private

    def config
      ::RSpec.configuration
    end

    def world
      ::RSpec.world
    end

    def start
      config.force(fail_fast: false)
      raise GorgonError, "RSpec's dry_run would pass without running anything." if config.dry_run?

      ::RSpec::Core::Formatters.register(Silent)
      config.add_formatter(Silent)
      config.reporter.register_listener(self, :example_finished)
    end

    def fails_empty?
      config.respond_to?(:fail_if_no_examples) && config.fail_if_no_examples
    end

    def raise_on_errors
      raise GorgonError, @errors.slice!(0..).join("\n") unless @errors.empty?
    end

    def explain(example)
      notification = ::RSpec::Core::Notifications::ExampleNotification.for(example)
      text = Failure.text(notification.fully_formatted(1, ::RSpec::Core::Notifications::NullColorizer))
      text.sub(/\A\s*1\) .*\n/, '').gsub(/^ {5}/, '')
    end
  end
end
